// Which edges are at fault, and the order in which they are edited.
#include <queue>
#include <tuple>

#include "edits.hpp"

namespace asd {

double turn(const Mesh& mesh, int a, int b) {
  if (mesh.is_junction(a) || mesh.is_junction(b)) return 0;
  // Across a plane, the normal turns by the contact angle, which is no curvature.
  const unsigned planes = mesh.vertices[a].planes | mesh.vertices[b].planes;
  return norm(Planes::along(mesh.normal(a) - mesh.normal(b), planes));
}

void grade(Mesh& mesh, const List& from) {
  std::queue<int> queue;
  for (const int v : from) queue.push(v);
  for (; !queue.empty(); queue.pop()) {
    const int v = queue.front();
    for (const int t : mesh.stars[v]) {
      for (const int to : {mesh.triangles[t].after(v), mesh.triangles[t].before(v)}) {
        if (mesh.vertices[to].size <= mesh.vertices[v].size) continue;
        const double most = mesh.vertices[v].size + mesh.tuning.gradation * mesh.length(v, to);
        if (mesh.vertices[to].size > most) mesh.vertices[to].size = most, queue.push(to);
      }
    }
  }
}

Limits Editor::poor() const {
  return {mesh_.tuning.poor_sine, mesh_.tuning.short_edge, mesh_.tuning.long_edge};
}

Editor::Side Editor::side(int t, int a, int b) const {
  const Mesh& m = mesh_;
  const int c = m.triangles[t].wing(a, b);
  const double ab = m.length(a, b), bc = m.length(b, c), ca = m.length(c, a);
  const double product = std::max({ab * bc, bc * ca, ca * ab});
  const double sine = product > 0 ? 2 * norm(m.triangles[t].area) / product : 0;
  return {a, b, ab, (m.vertices[a].size + m.vertices[b].size) / 2, std::max({ab, bc, ca}), sine};
}

bool Editor::is_crushed(const Side& side, const Limits& limits) const {
  return side.length < limits.shortest * std::min(side.size, aim_.nominal) ||
         (side.sine < limits.sine && side.length < 2 * limits.sine * side.longest) ||
         is_closing(side);
}

bool Editor::is_spare(const Side& side) const {
  const int a = side.a, b = side.b;
  if (side.length >= aim_.spare * std::min(side.size, aim_.nominal)) return false;
  return side.length < aim_.spare * aim_.floor || mesh_.vertices[a].loose ||
         turn(mesh_, a, b) < aim_.spare * aim_.turn || !features(a).empty() || !features(b).empty();
}

List Editor::faulty(const Limits& limits) const {
  List found;
  for (int t = 0; t < count_of(mesh_.triangles); ++t) {
    const Triangle& own = mesh_.triangles[t];
    if (!own.alive) continue;
    Side edge = side(t, own.v[0], own.v[1]);
    for (const int a : own.v) {
      const int b = own.after(a);
      edge.a = a, edge.b = b, edge.length = mesh_.length(a, b);
      edge.size = (mesh_.vertices[a].size + mesh_.vertices[b].size) / 2;
      if (edge.sine < limits.sine || is_crushed(edge, limits) ||
          edge.length > limits.longest * edge.size) {
        found.insert(found.end(), {a, b});
      }
    }
  }
  sort_unique(found);
  return found;
}

List Editor::spare() const {
  List found;
  for (int t = 0; t < count_of(mesh_.triangles); ++t) {
    const Triangle& own = mesh_.triangles[t];
    for (int i = 0; i < 3 && own.alive; ++i) {
      const int a = own.v[i], b = own.v[(i + 1) % 3];
      const double size = (mesh_.vertices[a].size + mesh_.vertices[b].size) / 2;
      if (a < b && is_spare({a, b, mesh_.length(a, b), size, 0, 0}))
        found.insert(found.end(), {a, b});
    }
  }
  sort_unique(found);
  return found;
}

// Act on the active edges at these vertices that `rank` gives a positive number, the least first.
// The numbers are rounded, so that round-off does not set the order.
template <class Rank, class Act>
void Editor::for_edges(const List& work, Rank rank, Act act) {
  const Mesh& m = mesh_;
  std::vector<bool> is_work(m.vertices.size());
  for (const int v : work) is_work[v] = true;
  std::vector<std::tuple<int, int, int>> edges;
  for (const int v : work) {
    for (const int t : m.stars[v]) {
      for (const int to : {m.triangles[t].after(v), m.triangles[t].before(v)}) {
        // Each side of a triangle is seen once: from its tail, or else from its head.
        if (to == m.triangles[t].before(v) && is_work[to]) continue;
        if (!m.vertices[v].active || !m.vertices[to].active) continue;
        if (const double value = rank(side(t, v, to)); value > 0) {
          edges.emplace_back(std::floor(4 * std::log(value) + 0.37), std::min(v, to),
                             std::max(v, to));
        }
      }
    }
  }
  sort_unique(edges);
  for (const auto& [order, a, b] : edges) {
    for (const int t : m.at_edge(a, b)) {
      if (rank(side(t, a, b)) > 0) {
        act(t, a, b);
        break;
      }
    }
  }
}

List Editor::improve(List work) {
  Mesh& m = mesh_;
  const Tuning& tuning = m.tuning;
  const double tiny = std::numeric_limits<float>::min();
  // Triangles that are about to be split keep their vertices, which hold the shape until then.
  const auto is_large = [&](const Side& s) {
    return s.longest > 2 * s.size && m.count() + 4 <= aim_.limit;
  };
  const auto too_short = [&](const Side& s) {
    if (is_large(s) && s.length > tuning.short_edge * s.size) return 0.0;
    return is_crushed(s, poor()) || is_spare(s) ? s.length / s.size + tiny : 0;
  };
  const auto too_long = [&](const Side& s) {
    return s.length > aim_.goal.longest * s.size ? aim_.floor / s.length + tiny : 0;
  };
  const auto too_flat = [&](const Side& s) { return s.sine < aim_.goal.sine ? s.sine + tiny : 0; };
  List all;
  // A round does not count while refinement is still spreading, as it does from a coarse start.
  for (int round = 0, most = 0; round < tuning.rounds && !work.empty(); ++round) {
    m.changed.clear();
    const auto with_changed = [&]() -> const List& {
      work.insert(work.end(), m.changed.begin(), m.changed.end());
      sort_unique(work);
      return work;
    };
    for_edges(work, too_short, [&](int, int a, int b) { collapse(a, b); });
    for_edges(with_changed(), too_long, [&](int, int a, int b) { split(a, b); });
    for_edges(with_changed(), too_flat, [&](int t, int a, int b) {
      const Side own = side(t, a, b);
      if (!flip(a, b) && !is_large(own) && own.sine < tuning.poor_sine && own.length == own.longest)
        flatten(t, a, b);
    });
    for (const int v : with_changed()) {
      const auto is_poor = [&](int t) { return m.sine(t) < aim_.goal.sine; };
      const auto is_coarse = [&](int t) { return is_large(side(t, v, m.triangles[t].after(v))); };
      const Vertex& own = m.vertices[v];
      if (own.active && (own.loose || std::any_of(m.stars[v].begin(), m.stars[v].end(), is_poor)) &&
          std::none_of(m.stars[v].begin(), m.stars[v].end(), is_coarse))
        smooth(v);
    }
    work = m.changed;
    sort_unique(work);
    all.insert(all.end(), work.begin(), work.end());
    if (4 * count_of(work) > 5 * most) most = count_of(work), round = 0;
    m.poll();
  }
  sort_unique(all);
  return all;
}

}  // namespace asd
