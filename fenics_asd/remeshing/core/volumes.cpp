// Give back the volume that edits have moved, where they moved it.
#include <queue>

#include "surgery.hpp"

namespace asd {
namespace {

// What one region is owed in one connected part of the edits' surroundings.
struct Account {
  int region;
  double owed = 0;
};
// How a vertex's motion changes an account.
struct Term {
  int account;
  Vec gradient;
};
struct Payer {
  int vertex;
  double weight, size;
  std::vector<Term> terms;
};

double longest_edge(const Mesh& mesh, int v) {
  double longest = 0;
  for (const int t : mesh.stars[v])
    longest = std::max(longest, mesh.length(v, mesh.triangles[t].after(v)));
  return longest;
}

// The nearest vertex that bounds a region, or -1.
int nearest_of(const Mesh& mesh, const Vertex& from, int region) {
  int found = -1;
  for (int doublings = 0; found < 0; ++doublings) {
    const double radius = std::ldexp(from.size, doublings);
    if (!std::isnormal(radius * radius)) break;
    double least = infinity;
    const List near = triangles_near(mesh, from.x, radius);
    for (const int t : near) {
      for (const int v : mesh.triangles[t].v) {
        const double distance = norm(mesh.x(v) - from.x);
        if (mesh.triangles[t].bounds(region) && distance < least) least = distance, found = v;
      }
    }
    if (region != 0 || count_of(near) == mesh.count()) break;  // a grain may have vanished
  }
  return found;
}

// Of the void, or of the grains: one for each region and vertex that now bounds it. A debt of zero
// stays, since round-off decides whether a flat edit has one.
std::vector<Debt> gathered(const Mesh& mesh, bool of_void, double& unpaid) {
  std::vector<Debt> debts, found;
  std::copy_if(mesh.debts.begin(), mesh.debts.end(), std::back_inserter(debts),
               [of_void](const Debt& debt) { return (debt.region == 0) == of_void; });
  for (Debt& debt : debts) debt.vertex = mesh.heir_of(debt.vertex);
  const auto key = [](const Debt& debt) { return Pair(debt.vertex, debt.region); };
  std::stable_sort(debts.begin(), debts.end(), [&](auto& a, auto& b) { return key(a) < key(b); });
  for (const Debt& debt : debts) {
    if (found.empty() || key(found.back()) != key(debt))
      found.push_back({debt.vertex, debt.region, 0});
    found.back().volume += debt.volume;
  }
  debts.clear();
  for (Debt debt : found) {
    if (!mesh.bounds(debt.vertex, debt.region))
      debt.vertex = nearest_of(mesh, mesh.vertices[debt.vertex], debt.region);
    if (debt.vertex < 0) unpaid += debt.volume;
    if (debt.vertex >= 0) debts.push_back(debt);
  }
  return debts;
}

// Who pays which account: the vertices within each debt's reach, the nearer the more.
class Plan {
 public:
  std::vector<Account> accounts;
  std::vector<Payer> payers;
  List account_of_debt;

  Plan(const Mesh& mesh, const std::vector<Debt>& debts, const List& doublings, bool of_void)
      : groups_(count_of(mesh.vertices)) {
    std::vector<double> left(mesh.vertices.size()), reaches;
    List sources(mesh.vertices.size());
    std::priority_queue<std::pair<double, int>> queue;
    // Two halves of a split edge span a reach exactly. Round-off must not decide if its end pays.
    const auto offer = [&](int v, double rest, int debt) {
      if (rest > left[v] + 1e-9 * reaches[debt])
        left[v] = rest, sources[v] = debt, queue.emplace(rest, v);
    };
    for (int i = 0; i < count_of(debts); ++i) {
      const double least = mesh.tuning.scar_radius * longest_edge(mesh, debts[i].vertex);
      offer(debts[i].vertex, reaches.emplace_back(std::ldexp(least, doublings[i])), i);
    }
    for (; !queue.empty();) {
      const auto [rest, v] = queue.top();
      queue.pop();
      if (rest < left[v]) continue;
      // What is too much for a small pore goes along the boundaries, to the surfaces beyond.
      const bool keeps_to_surface = of_void && 2 * doublings[sources[v]] < mesh.tuning.rounds;
      for (const int t : mesh.stars[v]) {
        if (keeps_to_surface && mesh.triangles[t].front != 0) continue;
        for (const int to : {mesh.triangles[t].after(v), mesh.triangles[t].before(v)}) {
          offer(to, rest - mesh.length(v, to), sources[v]);
          if (left[to] > 0) groups_.join(v, to);
        }
      }
    }
    for (int v = 0; v < count_of(left); ++v) {
      if (left[v] <= 0) continue;
      const double distance = 1 - left[v] / reaches[sources[v]], bell = 1 - distance * distance;
      Payer& payer = payers.emplace_back(Payer{v, bell * bell, longest_edge(mesh, v), {}});
      double area = 0;
      for (const int t : mesh.stars[v]) area += norm(mesh.triangles[t].area) / 3;
      payer.weight /= area;
      for (const int region : mesh.regions_at(v)) {
        if ((region == 0) == of_void)
          payer.terms.push_back({account(v, region), mesh.swelling(v, region)});
      }
    }
    for (const Debt& debt : debts) {
      account_of_debt.push_back(account(debt.vertex, debt.region));
      accounts[account_of_debt.back()].owed += debt.volume;
    }
  }

  // The least motion that pays all accounts, to first order. Grains share faces, so it takes
  // conjugate gradients; for one crystal the first iteration is exact. The grains of a full box
  // cannot all gain, so their system is singular without some slack.
  std::vector<Vec> motions() {
    std::vector<double> rates(accounts.size()), shifts(rates), rest(rates), way(rates), image;
    std::vector<Vec> moves(payers.size());
    const auto apply = [&](const std::vector<double>& by) {
      image.assign(by.size(), 0);
      for (int i = 0; i < count_of(payers); ++i) {
        moves[i] = {};
        for (const Term& term : payers[i].terms)
          moves[i] += (payers[i].weight * by[term.account]) * term.gradient;
        for (const Term& term : payers[i].terms)
          image[term.account] += dot(moves[i], term.gradient);
      }
    };
    for (const Payer& payer : payers) {
      for (const Term& term : payer.terms)
        rates[term.account] += payer.weight * dot(term.gradient, term.gradient);
    }
    const int count = count_of(accounts);
    for (int k = 0; k < count; ++k)
      rest[k] = accounts[k].owed, rates[k] = rates[k] > 0 ? rates[k] : infinity;
    double first = 0, last = infinity;
    for (int iteration = 0; iteration < count; ++iteration) {
      double size = 0, curvature = 0;
      for (int k = 0; k < count; ++k) size += rest[k] * rest[k] / rates[k];
      first = std::max(first, size);
      if (size <= 1e-20 * first) break;
      for (int k = 0; k < count; ++k) way[k] = rest[k] / rates[k] + size / last * way[k];
      apply(way), last = size;
      for (int k = 0; k < count; ++k) {
        if (accounts[k].region != 0 && way[k] != 0) image[k] += 1e-4 * rates[k] * way[k];
      }
      for (int k = 0; k < count; ++k) curvature += way[k] * image[k];
      if (!(curvature > 1e-12 * size)) break;
      for (int k = 0; k < count; ++k)
        shifts[k] += size / curvature * way[k], rest[k] -= size / curvature * image[k];
    }
    apply(shifts);
    return moves;
  }

 private:
  int account(int v, int region) {
    const auto [entry, is_new] = numbers_.try_emplace({groups_.of(v), region}, count_of(accounts));
    if (is_new) accounts.push_back({region});
    return entry->second;
  }

  Groups groups_;
  std::map<Pair, int> numbers_;
};

// For a grain's sake. What that takes from the void is owed to it.
void shift(Mesh& mesh, int v, const Vec& to) {
  if (mesh.bounds(v, 0)) mesh.debts.push_back({v, 0, -dot(mesh.swelling(v, 0), to - mesh.x(v))});
  mesh.nudge(v, to, false);
}

// Between grains nearly all vertices move, so one search of the whole is cheaper than one for each.
void undo_crossings(Mesh& mesh, std::map<int, Vec>& starts) {
  for (auto found = starts.empty() ? std::vector<Pair>() : crossings(mesh); !found.empty();) {
    List undone;
    for (const auto& [s, t] : found) {
      const Triple &a = mesh.triangles[s].v, &b = mesh.triangles[t].v;
      for (const int v : {a[0], a[1], a[2], b[0], b[1], b[2]}) {
        if (auto start = starts.extract(v)) shift(mesh, v, start.mapped()), undone.push_back(v);
      }
    }
    found = crossings(mesh, undone);
  }
}

double pay(Mesh& mesh, bool of_void) {
  double unpaid = 0;
  const std::vector<Debt> debts = gathered(mesh, of_void, unpaid);
  List doublings(debts.size());
  // Spread each debt widely enough that the motion stays low.
  Plan plan(mesh, debts, doublings, of_void);
  for (int round = 0; round < mesh.tuning.rounds; ++round) {
    const std::vector<Vec> moves = plan.motions();
    std::vector<bool> is_high(plan.accounts.size());
    for (int i = 0; i < count_of(moves); ++i) {
      if (norm(moves[i]) <= mesh.tuning.most_shift * plan.payers[i].size) continue;
      for (const Term& term : plan.payers[i].terms) is_high[term.account] = true;
    }
    if (std::find(is_high.begin(), is_high.end(), true) == is_high.end()) break;
    if (!of_void) {  // a grain that is too small for that is on its way out, and keeps its loss
      for (int k = 0; k < count_of(is_high); ++k) plan.accounts[k].owed *= is_high[k] ? 0 : 1;
      const auto is_dropped = [&](const Term& term) { return is_high[term.account]; };
      for (Payer& payer : plan.payers) {
        payer.terms.erase(std::remove_if(payer.terms.begin(), payer.terms.end(), is_dropped),
                          payer.terms.end());
      }
      continue;
    }
    for (int i = 0; i < count_of(debts); ++i)
      doublings[i] += is_high[plan.account_of_debt[i]] ? 1 : 0;
    plan = Plan(mesh, debts, doublings, of_void);
  }
  // The volume is cubic in the motion, so Newton's method finishes it. A vertex that cannot move
  // leaves its share to the others.
  double scale = 0, missing = 0;
  std::map<int, Vec> starts;
  for (const Payer& payer : plan.payers) scale += std::pow(payer.size, 3);
  for (int round = 0; round < 2 * mesh.tuning.rounds; ++round) {
    const std::vector<Vec> moves = plan.motions();
    bool has_moved = false;
    for (int i = 0; i < count_of(moves); ++i) {
      Payer& payer = plan.payers[i];
      const int v = payer.vertex;
      const Vec from = mesh.x(v);
      if (norm(moves[i]) <= 1e-16 * payer.size || from + moves[i] == from) continue;
      const double share = std::min(1.0, 2 * mesh.tuning.most_shift * payer.size / norm(moves[i]));
      has_moved = true;
      const Vec to = from + share * moves[i];
      const bool is_far = norm(moves[i]) > 1e-6 * payer.size;
      if (of_void ? !mesh.nudge(v, to, is_far) : is_far && !mesh.may_nudge(v, to)) {
        payer.weight = 0;
        continue;
      }
      if (!of_void) starts.try_emplace(v, from), shift(mesh, v, to);
      for (Term& term : payer.terms) {
        term.gradient = mesh.swelling(v, plan.accounts[term.account].region);
        plan.accounts[term.account].owed -= dot(term.gradient, mesh.x(v) - from);
      }
    }
    const double before = std::exchange(missing, 0);
    for (const Account& account : plan.accounts) missing += std::abs(account.owed);
    if (!has_moved || missing <= 1e-16 * scale) break;
    if (!of_void && round > 0 && missing > before / 2) break;  // the rest is not to be had
  }
  undo_crossings(mesh, starts);
  return missing + std::abs(unpaid);
}

}  // namespace

double give_back(Mesh& mesh) {
  if (mesh.has_boundaries) pay(mesh, false);
  const double missing = pay(mesh, true);
  mesh.debts.clear(), mesh.changed.clear();
  return missing;
}

}  // namespace asd
