// Find where a step has gone through the surface or a plane, and take it back there.
#include "surgery.hpp"

namespace asd {

// Whether a vertex is now on the other side of a triangle than before the step, and over it.
bool Surgeon::has_passed(int v, int t) const {
  const Mesh& m = mesh_;
  const Triangle& own = m.triangles[t];
  const Corners was{before_[own.v[0]], before_[own.v[1]], before_[own.v[2]]};
  const Vec normal = unit(area_vector(was));
  const double then = dot(before_[v] - was[0], normal),
               now = dot(m.x(v) - m.x(own.v[0]), own.normal);
  if (then * now > 0 || then == 0 || dot(normal, own.normal) < m.tuning.opposed) return false;
  const double share = then / (then - now);
  const Corners met{mix(was[0], m.x(own.v[0]), share), mix(was[1], m.x(own.v[1]), share),
                    mix(was[2], m.x(own.v[2]), share)};
  const Vec x = mix(before_[v], m.x(v), share), up = unit(area_vector(met));
  return norm(across(nearest_point(x, met, up) - x, up)) <=
         m.tuning.degenerate * norm(met[1] - met[0]);
}

std::vector<Contact> Surgeon::find_contacts(const std::vector<Gap>& gaps) {
  const Mesh& m = mesh_;
  std::vector<Contact> found;
  before_.clear(), passed_.clear();
  for (const Vertex& own : m.vertices) before_.push_back(own.x - own.motion);
  for (int v = 0; v < count_of(m.vertices); ++v) {
    for (int face = 0; face < 6 && m.is_alive(v); ++face) {
      if (Planes::has(m.vertices[v].planes, face) || m.planes.depth(m.x(v), face) > 0) continue;
      const List ring = m.widened({v});
      const auto is_on = [&](int w) { return Planes::has(m.vertices[w].planes, face); };
      found.push_back({v, v, face, m.planes.onto(m.x(v), 1U << face),
                       std::any_of(ring.begin(), ring.end(), is_on)});
    }
    if (const int t = v < count_of(gaps) ? gaps[v].triangle : -1; t >= 0 && has_passed(v, t)) {
      passed_.emplace_back(v, t);
      found.push_back({v, m.triangles[t].v[0], -1, m.x(v) + 0.5 * gaps[v].chord});
    }
  }
  // The deepest come first, since they were the first to touch.
  const auto depth = [&](const Contact& c) { return norm(c.place - m.x(c.a)); };
  std::stable_sort(found.begin(), found.end(),
                   [&](auto& a, auto& b) { return depth(a) > depth(b); });
  for (const auto& [s, t] : crossings(m)) {
    Contact nearest{};
    double least = infinity;
    for (const auto& [ours, theirs] : {Pair(s, t), Pair(t, s)}) {
      for (const int v : m.triangles[ours].v) {
        const Vec q = nearest_point(m.x(v), m.corners(theirs), m.triangles[theirs].normal);
        if (!(norm(q - m.x(v)) < least)) continue;
        least = norm(q - m.x(v));
        nearest = {v, m.triangles[theirs].v[0], -1, mix(m.x(v), q, 0.5)};
      }
    }
    for (const int v : m.triangles[s].v) {
      for (const int w : m.triangles[t].v)
        nearest.is_fold = nearest.is_fold || !m.at_edge(v, w).empty();
    }
    found.push_back(nearest);
  }
  return contacts_ = found;
}

double Surgeon::hold_back(std::vector<Gap>& gaps) {
  Mesh& m = mesh_;
  if (contacts_.empty()) return 0;
  held_.assign(m.vertices.size(), false);
  List holds(m.vertices.size()), watched;
  std::vector<Triple> passed;
  passed.reserve(passed_.size());
  for (const auto& [v, t] : passed_) passed.push_back(m.triangles[t].v);
  for (const Contact& contact : contacts_) watched.insert(watched.end(), {contact.a, contact.b});
  double moved = 0;
  for (bool is_moving = true; is_moving;) {
    List offenders;
    const auto blame = [&](const Triple& v) {
      offenders.insert(offenders.end(), v.begin(), v.end());
    };
    watched = m.widened(watched);
    for (const auto& [s, t] : crossings(m, watched))
      blame(m.triangles[s].v), blame(m.triangles[t].v);
    for (int i = 0; i < count_of(passed); ++i) {
      for (const int t : m.at_edge(passed[i][0], passed[i][1])) {
        if (asd::holds(m.triangles[t].v, passed[i][2]) && has_passed(passed_[i].first, t)) {
          blame(passed[i]), offenders.push_back(passed_[i].first);
        }
      }
    }
    for (const int v : watched) {
      for (int face = 0; face < 6; ++face) {
        if (!Planes::has(m.vertices[v].planes, face) && m.planes.depth(m.x(v), face) <= 0)
          offenders.push_back(v);
      }
    }
    sort_unique(offenders);
    if (offenders.empty()) {
      for (const int v : m.widened(m.changed)) {
        if (v < count_of(gaps)) gaps[v] = gap_at(m, v, gaps[v].width + aim_.nominal);
      }
      return moved;
    }
    is_moving = false, watched = offenders;
    for (const int v : offenders) {
      if (holds[v] >= m.tuning.holds || dot(m.vertices[v].motion, m.vertices[v].motion) == 0)
        continue;
      const Vec x = mix(m.x(v), before_[v], 1 / (m.tuning.holds - holds[v]++));
      moved += std::abs(dot(x - m.x(v), m.swelling(v, m.triangles[m.stars[v][0]].behind)));
      Edit edit(m);
      edit.move(v, x, m.vertices[v].planes), edit.keep(false);
      held_[v] = is_moving = true;
    }
  }
  return untangle(watched) ? moved : infinity;
}

// Where the surface crossed itself before the step too: smooth it, ever more widely, until it does
// not.
bool Surgeon::untangle(List vertices) {
  Mesh& m = mesh_;
  for (int round = 0; round < m.tuning.rounds * m.tuning.holds; ++round) {
    List tangled;
    for (const auto& [s, t] : crossings(m, vertices)) {
      for (const int each : {s, t})
        tangled.insert(tangled.end(), m.triangles[each].v.begin(), m.triangles[each].v.end());
    }
    if (tangled.empty()) return round > 0;
    vertices = m.widened(tangled, static_cast<int>(round / m.tuning.rounds / 2));
    for (const int v : vertices) {
      const std::vector<Spoke> spokes = m.spokes(v);
      Vec pull;
      for (const Spoke& spoke : spokes) pull += m.x(spoke.to) - m.x(v);
      Edit edit(m);
      edit.move(v, m.x(v) + (0.5 / count_of(spokes)) * pull, m.vertices[v].planes),
          edit.keep(false);
    }
  }
  return false;
}

// A ball about a tube's axis holds a ring of the surface. At the rim of a plate or the tip of a
// crevice it holds a disc. Images in the planes count.
bool Surgeon::is_tube(int v, const Gap& gap) const {
  const Mesh& m = mesh_;
  const Vec centre = m.x(v) + 0.5 * gap.chord;
  double longest = 0;
  for (const Spoke& spoke : m.spokes(v)) longest = std::max(longest, m.length(v, spoke.to));
  const auto is_inside = [&](int w) {
    return norm(m.x(w) - centre) <= m.tuning.tube_radius * (gap.width + longest / 2);
  };
  List ball{v};
  Vec net;
  double euler = 0, whole = 0;
  unsigned planes = 0;
  for (int i = 0; i < count_of(ball); ++i) {
    const int w = ball[i];
    List ends;
    for (const int t : m.stars[w]) {
      const Triangle& own = m.triangles[t];
      if (!own.bounds(gap.region)) continue;
      net += (own.behind == gap.region ? 1.0 : -1.0) * own.area, whole += norm(own.area);
      euler += is_inside(own.after(w)) && is_inside(own.before(w)) ? 1.0 / 3 : 0;
      for (const int to : {own.after(w), own.before(w)}) {
        if (!is_inside(to)) continue;
        euler -= 0.25;  // each of an edge's two ends sees it from each of its triangles
        if (!holds(ball, to)) ball.push_back(to);
      }
    }
    euler += Planes::share(m.vertices[w].planes), planes |= m.vertices[w].planes;
  }
  return euler < 0.1 && norm(Planes::along(net, planes)) < m.tuning.tube_balance * whole;
}

List Surgeon::closing_tubes(const std::vector<Gap>& gaps, double width) const {
  const Mesh& m = mesh_;
  List found;
  for (int v = 0; v < count_of(gaps); ++v) {
    const Gap& gap = gaps[v];
    if (gap.region < 0 || (gap.width >= width && !is_held(v)) || !m.is_alive(v)) continue;
    double closing = dot(m.vertices[v].motion, m.normal(v)) * dot(m.normal(v), gap.chord);
    if (gap.triangle >= 0) {
      const Triangle& other = m.triangles[gap.triangle];
      for (const int w : other.v)
        closing -= dot(m.vertices[w].motion, other.normal) * dot(other.normal, gap.chord) / 3;
    }
    if (closing > 0 && is_tube(v, gap)) found.push_back(v);
  }
  return found;
}

}  // namespace asd
