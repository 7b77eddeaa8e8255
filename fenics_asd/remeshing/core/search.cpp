#include "search.hpp"

namespace asd {
namespace {

// Two convex shapes are apart if their shadows on some line are. No tolerance beyond round-off
// enters, so the two sides of the thinnest sliver are still told apart.
bool touch(Corners a, Corners b) {
  const Vec origin = a[0];
  double size = 0;
  for (Corners* corners : {&a, &b}) {
    for (Vec& p : *corners) p = p - origin, size = std::max(size, dot(p, p));
  }
  const auto parts = [&](const Vec& axis) {
    const auto [low, high] = std::minmax({dot(a[0], axis), dot(a[1], axis), dot(a[2], axis)});
    const auto [from, to] = std::minmax({dot(b[0], axis), dot(b[1], axis), dot(b[2], axis)});
    const double gap = std::max(from - high, low - to);
    return gap > 0 && gap * gap > 1e-29 * size * dot(axis, axis);
  };
  const Vec na = area_vector(a), nb = area_vector(b);
  for (int i = 0; i < 3; ++i) {
    const Vec ours = a[(i + 1) % 3] - a[i], theirs = b[(i + 1) % 3] - b[i];
    if (parts(cross(ours, na)) || parts(cross(theirs, na)) || parts(cross(theirs, nb)))
      return false;
    for (int j = 0; j < 3; ++j) {
      if (parts(cross(ours, b[(j + 1) % 3] - b[j]))) return false;
    }
  }
  return !parts(na) && !parts(nb);
}

// Triangles of one sheet whose normals lie within 45° of one direction form a graph over a plane.
constexpr double graph_cosine = 0.71;

// Whether a vertex's triangles cover a plane around it once, and so cannot meet each other.
bool is_plain(const Mesh& mesh, int v) {
  if (!mesh.is_alive(v) || mesh.is_junction(v)) return false;
  const Vec up = mesh.normal(v),
            side = cross(up, mesh.x(mesh.triangles[mesh.stars[v][0]].after(v)) - mesh.x(v));
  int turns = 0;
  for (const int t : mesh.stars[v]) {
    const Triangle& own = mesh.triangles[t];
    if (dot(own.normal, up) < graph_cosine) return false;
    const double from = dot(mesh.x(own.after(v)) - mesh.x(v), side);
    turns += from > 0 && dot(mesh.x(own.before(v)) - mesh.x(v), side) <= 0 ? 1 : 0;
  }
  return turns == 1 && mesh.vertices[v].planes == 0;
}

// The planes in which a triangle has a side.
unsigned rim_of(const Mesh& mesh, int t) {
  const auto planes = [&](int i) { return mesh.vertices[mesh.triangles[t].v[i]].planes; };
  return (planes(0) & planes(1)) | (planes(2) & (planes(0) | planes(1)));
}

}  // namespace

Tree::Bounds Mesh::bounds(int t) const {
  const Triangle& own = triangles[t];
  Tree::Bounds found{box_of(corners(t)), {own.normal, own.normal}};
  if (const unsigned faces = rim_of(*this, t))
    found.normals.add(unit(Planes::along(own.normal, faces)));
  if (own.front != 0) found.normals.add(-1 * own.normal);  // a boundary faces both ways
  return found;
}

bool Mesh::cross(int s, int t) const {
  const Triangle &a = triangles[s], &b = triangles[t];
  Triple shared{};
  int count = 0;
  for (const int v : a.v) {
    if (holds(b.v, v)) shared[count++] = v;
  }
  if (count == 0) return touch(corners(s), corners(t));
  const int v = shared[0], w = shared[1];
  if (count == 1) {  // then the far side of one meets the other
    return touch(corners(s), corners({b.after(v), b.before(v), b.before(v)})) ||
           touch(corners(t), corners({a.after(v), a.before(v), a.before(v)}));
  }
  const double sense = (a.after(v) == w) == (b.after(v) == w) ? 1 : -1;
  return count == 3 || sense * dot(a.normal, b.normal) > 1 - 1e-14;
}

// A patch that is a graph can first touch only what faces the other way, or is another sheet.
// That fails at a rim or a triple line, where a sheet ends and can meet itself at any angle;
// and in a scar, whose edits can jump across a pleat.
bool Mesh::crosses_any(const List& fresh) const {
  if (fresh.empty()) return false;
  const Triangle& first = triangles[fresh[0]];
  Box box;
  Vec up;
  for (const int t : fresh) box.add(box_of(corners(t))), up += triangles[t].area;
  up = unit(up);
  const auto is_level = [&](int t, double cosine) {
    return triangles[t].matches(first) && dot(triangles[t].normal, up) > cosine;
  };
  const bool is_graph = std::all_of(fresh.begin(), fresh.end(), [&](int t) {
    const Triple& v = triangles[t].v;
    return is_level(t, graph_cosine) && std::none_of(v.begin(), v.end(), [&](int w) {
             return vertices[w].planes != 0 || vertices[w].loose ||
                    (has_boundaries && is_junction(w));
           });
  });
  bool found = false;
  const auto test = [&](int t) {
    if (found || !triangles[t].alive || (is_graph && is_level(t, 0))) return;
    const Box own = box_of(corners(t));
    if (!own.meets(box)) return;
    for (const int s : fresh)
      found = found || (s != t && own.meets(box_of(corners(s))) && cross(s, t));
  };
  const bool is_free = is_graph && first.front == 0;
  tree.search(
      [&](const Tree::Bounds& node) {
        return node.box.meets(box) && (!is_free || node.normals.least_dot(up) <= 0);
      },
      test);
  for (const int t : is_graph ? List() : fresh) test(t);
  return found;
}

std::vector<Pair> crossings(const Mesh& mesh) {
  std::vector<char> plain(mesh.vertices.size());
  for (int v = 0; v < count_of(plain); ++v) plain[v] = static_cast<char>(is_plain(mesh, v));
  std::vector<Box> boxes(mesh.triangles.size());
  for (int t = 0; t < count_of(boxes); ++t) {
    if (mesh.triangles[t].alive) boxes[t] = box_of(mesh.corners(t));
  }
  std::vector<Pair> found;
  int visits = 0;
  mesh.tree.pairs([&](const List& ours, const List& theirs) {
    if (++visits % 65536 == 0) mesh.poll();
    for (const int s : ours) {
      const Triple& a = mesh.triangles[s].v;
      for (const int t : theirs) {
        if ((&ours == &theirs && t <= s) || !boxes[s].meets(boxes[t])) continue;
        const auto is_clear = [&](int v) { return plain[v] != 0 && holds(mesh.triangles[t].v, v); };
        if (!is_clear(a[0]) && !is_clear(a[1]) && !is_clear(a[2]) && mesh.cross(s, t)) {
          found.emplace_back(std::minmax(s, t));
        }
      }
    }
  });
  sort_unique(found);
  return found;
}

std::vector<Pair> crossings(const Mesh& mesh, const List& vertices) {
  List own;
  for (const int v : vertices) own.insert(own.end(), mesh.stars[v].begin(), mesh.stars[v].end());
  sort_unique(own);
  std::vector<Pair> found;
  for (const int s : own) {
    const Box box = box_of(mesh.corners(s));
    mesh.tree.search([&](const Tree::Bounds& node) { return node.box.meets(box); },
                     [&](int t) {
                       if (s != t && box.meets(box_of(mesh.corners(t))) && mesh.cross(s, t)) {
                         found.emplace_back(std::minmax(s, t));
                       }
                     });
  }
  sort_unique(found);
  return found;
}

Gap gap_at(const Mesh& mesh, int v, double reach) {
  Gap gap{reach, {}};
  if (!mesh.is_alive(v)) return gap;
  // A channel between three grains has no two walls that face each other, but a groove faces one.
  const bool is_groove = mesh.is_junction(v);
  if (is_groove && !mesh.bounds(v, 0)) return gap;
  Triangle own = mesh.triangles[mesh.stars[v][0]];
  if (is_groove) own.behind = -1, own.front = 0;
  const Vec &x = mesh.x(v), up = mesh.normal(v);
  const double opposed = mesh.tuning.opposed;
  const auto region_at = [&](const Vec& chord) {
    return dot(chord, up) >= 0 ? own.front : own.behind;
  };
  for (int face = 0; face < 6; ++face) {
    const double width = 2 * std::abs(mesh.planes.depth(x, face));
    if (std::abs(up[face / 2]) > opposed && width < gap.width) {
      const Vec chord = 2 * (mesh.planes.onto(x, 1U << face) - x);
      if (region_at(chord) >= 0) gap = {width, chord, -1, face, region_at(chord)};
    }
  }
  const auto test = [&](int t) {
    const Triangle& other = mesh.triangles[t];
    // Two rims face each other within their plane, whatever the contact angle.
    const unsigned planes =
        mesh.vertices[v].planes == 0 ? 0 : mesh.vertices[v].planes & rim_of(mesh, t);
    const double cosine =
        dot(planes == 0 ? other.normal : unit(Planes::along(other.normal, planes)), up);
    if (cosine > -opposed && (cosine < opposed || other.matches(own))) return;
    if (std::abs(dot(mesh.x(other.v[0]) - x, other.normal)) >= gap.width) return;
    const Vec chord = nearest_point(x, mesh.corners(t), other.normal) - x;
    const int region = region_at(chord);
    if (!(norm(chord) < gap.width) || !other.bounds(region) || holds(other.v, v)) return;
    if (((other.behind == region) == (own.behind == region)) == (cosine < 0)) {
      gap = {norm(chord), chord, t, -1, region};
    }
  };
  const auto may_face = [&](const Tree::Bounds& node) {
    return node.normals.least_dot(up) < -opposed ||
           (own.front != 0 && node.normals.least_dot(-1 * up) < -opposed);
  };
  mesh.tree.search_from(x, gap.width, may_face, test);
  return gap;
}

std::vector<Gap> gaps_of(const Mesh& mesh, double reach, double wide) {
  std::vector<Gap> gaps(mesh.vertices.size(), Gap{reach, {}});
  std::vector<bool> is_known(gaps.size());
  for (int v = 0; v < count_of(gaps); ++v) {
    if (v % 65536 == 0) mesh.poll();
    if (is_known[v]) continue;
    gaps[v] = gap_at(mesh, v, reach), is_known[v] = true;
    for (const int t : mesh.stars[v]) {
      const int to = mesh.triangles[t].after(v);
      if (is_known[to] || gaps[v].width < std::max(1.5 * mesh.length(v, to), wide)) continue;
      if (mesh.is_junction(v) || dot(mesh.normal(to), mesh.normal(v)) < mesh.tuning.opposed)
        continue;
      gaps[to] = gaps[v], is_known[to] = true;
    }
  }
  return gaps;
}

List triangles_near(const Mesh& mesh, const Vec& place, double radius) {
  List found;
  mesh.tree.search(
      [&](const Tree::Bounds& node) { return node.box.squared_distance(place) < radius * radius; },
      [&](int t) {
        const Vec nearest = nearest_point(place, mesh.corners(t), mesh.triangles[t].normal);
        if (norm(nearest - place) < radius) found.push_back(t);
      });
  std::sort(found.begin(), found.end());
  return found;
}

}  // namespace asd
