// Triangles with a region on either side, and the edit that is the only way to change them.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "rules.hpp"
#include "tree.hpp"

namespace asd {

using List = std::vector<int>;
using Triple = std::array<int, 3>;

template <class Range>
bool holds(const Range& range, int value) {
  return std::find(range.begin(), range.end(), value) != range.end();
}
template <class Range>
int count_of(const Range& range) {
  return static_cast<int>(range.size());
}
template <class T>
void sort_unique(std::vector<T>& list) {
  std::sort(list.begin(), list.end());
  list.erase(std::unique(list.begin(), list.end()), list.end());
}

// Groups of numbers, each named by its least member.
struct Groups {
  List parents;
  explicit Groups(int count) : parents(count, -1) {}
  int of(int member) {
    int root = member;
    while (parents[root] >= 0) root = parents[root];
    while (member != root) member = std::exchange(parents[member], root);
    return root;
  }
  void join(int a, int b) {
    a = of(a), b = of(b);
    if (a != b) parents[std::max(a, b)] = std::min(a, b);
  }
};

struct Vertex {
  Vec x, motion;           // its place, and its displacement in the last step
  double size = infinity;  // the length that its edges should have
  double potential = 0;    // the energy that a unit of volume costs here
  unsigned planes = 0;     // those that it slides in
  int origin = 0;          // the given vertex that it descends from
  int heir = -1;           // the one that it was merged into
  bool active = false;     // a repair may edit it
  bool loose = false;      // it lies in a scar, which has no shape to keep
};

// Its normal points from `behind` to `front`, which is the lower number. The void is 0.
struct Triangle {
  Triple v{};
  int behind = 1, front = 0;
  Vec area, normal;
  bool alive = false, in_tree = false;

  [[nodiscard]] int slot(int vertex) const { return v[0] == vertex ? 0 : v[1] == vertex ? 1 : 2; }
  [[nodiscard]] int after(int vertex) const { return v[(slot(vertex) + 1) % 3]; }
  [[nodiscard]] int before(int vertex) const { return v[(slot(vertex) + 2) % 3]; }
  [[nodiscard]] int wing(int a, int b) const { return after(a) == b ? before(a) : after(a); }
  [[nodiscard]] bool bounds(int region) const { return behind == region || front == region; }
  [[nodiscard]] bool matches(const Triangle& o) const {
    return behind == o.behind && front == o.front;
  }
};

// An edge, seen from one end: the other end, its number of triangles, and the first two of them.
struct Spoke {
  int to, count, first, second;
};

// Volume that an edit near a vertex has taken from a region.
struct Debt {
  int vertex, region;
  double volume;
};

// What was done at one place.
struct Scar {
  Vec place;
  int region = 0;  // the one that gave way: 0 if material was added
  int plane = -1;  // that the surface reached
  bool is_fold = false;
  List origins, vertices;  // the given vertices on either side, and those that are left there
  double euler = 0, energy = 0;
};

class Mesh {
 public:
  std::vector<Vertex> vertices;
  std::vector<List> stars;  // each vertex's triangles; none once it has gone
  std::vector<Triangle> triangles;
  std::vector<double> attributes;  // `width` numbers for each vertex
  int width = 0;
  Planes planes;
  Tuning tuning;
  std::shared_ptr<const Energy> energy;
  Tree tree;
  std::function<void()> poll;  // throws if the user has interrupted

  // What the edits have done. The Euler number is the free surface's share of its images'.
  std::vector<Debt> debts;
  List changed;
  double added_energy = 0, added_euler = 0;
  std::vector<Scar> ruptures;  // edits at junctions that have changed that number
  bool has_boundaries = false;

  explicit Mesh(Tuning numbers) : tuning(std::move(numbers)) {}
  // Set up the stars and the planes from the vertices and the triangles' corners.
  void connect();
  void refresh_tree();

  [[nodiscard]] int count() const { return count_of(triangles) - count_of(spare_); }
  [[nodiscard]] const Vec& x(int v) const { return vertices[v].x; }
  [[nodiscard]] bool is_alive(int v) const { return !stars[v].empty(); }
  [[nodiscard]] double length(int a, int b) const { return norm(x(a) - x(b)); }
  [[nodiscard]] Corners corners(const Triple& v) const { return {x(v[0]), x(v[1]), x(v[2])}; }
  [[nodiscard]] Corners corners(int t) const { return corners(triangles[t].v); }
  [[nodiscard]] double sine(int t) const { return smallest_sine(corners(t)); }
  [[nodiscard]] double energy_of(const Triangle& t) const {
    return (*energy)(t.area, t.behind, t.front);
  }
  [[nodiscard]] List at_edge(int a, int b) const;
  [[nodiscard]] std::vector<Spoke> spokes(int v) const;
  // The vertices with all that are within so many edges of them, in order.
  [[nodiscard]] List widened(List list, int rings = 1) const;
  // The gradient of a region's volume, for a vertex that keeps to its planes.
  [[nodiscard]] Vec swelling(int v, int region) const;
  // At the root of a groove it is that of the free surface as a whole.
  [[nodiscard]] Vec normal(int v) const {
    return unit(bounds(v, 0) ? -1 * swelling(v, 0) : swelling(v, triangles[stars[v][0]].behind));
  }
  [[nodiscard]] bool is_junction(int v) const;
  [[nodiscard]] List regions_at(int v) const;
  [[nodiscard]] bool bounds(int v, int region) const;
  // Between grains. They then meet there and join its two ends, whereas a neck leaves nothing.
  [[nodiscard]] bool has_closed_a_tube(const Scar& scar) const;
  [[nodiscard]] bool is_inside(int v, const Vec& place) const;
  [[nodiscard]] int heir_of(int v) const;
  // Whether a vertex can go there without leaving the box or turning a small face over.
  [[nodiscard]] bool may_nudge(int v, const Vec& to) const;
  // Move a vertex outside any edit, and keep no account of it. Refused if it would make a crossing.
  bool nudge(int v, const Vec& to, bool checked);

  // search.cpp
  [[nodiscard]] bool cross(int s, int t) const;
  [[nodiscard]] bool crosses_any(const List& fresh) const;
  [[nodiscard]] Tree::Bounds bounds(int t) const;

 private:
  friend class Edit;
  struct Change {  // of a triangle, with where its first corner was
    int triangle, sign;
    Vec corner;
  };
  struct Saved {
    int vertex;
    Vertex state;
  };
  void link(int t, bool alive);
  [[nodiscard]] double euler_share(int v) const;

  std::vector<Change> changes_;
  std::vector<Saved> saved_;
  std::vector<double> saved_attributes_, shares_;
  List spare_;
  int depth_ = 0, edits_ = 0;
  bool is_event_ = false;
};

// A change that is taken back unless it is kept. One within another stands or falls with that.
class Edit {
 public:
  explicit Edit(Mesh& mesh);
  ~Edit();
  Edit(const Edit&) = delete;
  Edit& operator=(const Edit&) = delete;

  // A vertex without triangles, this share of the way from a to b in all that it carries.
  int add_vertex(int a, int b, double share);
  // Take on a share of what another vertex carries.
  void blend(int v, int other, double share);
  void move(int v, const Vec& x, unsigned planes);
  void add(Triple v, int behind, int front);
  void remove(int t);
  // Make one vertex of two. Triangles that coincide become one or none. Says whether any did.
  bool merge(int v, int gone, const Vec& x);

  // It changes which regions meet, as the flow was about to. Grains keep what it gives them.
  void mark_event() { mesh_.is_event_ = true; }

  [[nodiscard]] double added_energy() const;
  // What the energy will have gained once the volume has been given back at this price.
  [[nodiscard]] double cost(double potential) const;
  // False if it would leave a flat triangle, or a crossing where that is `checked`.
  bool keep(bool checked = true);

 private:
  void save(int v);
  [[nodiscard]] bool find_apex(Vec& apex) const;
  [[nodiscard]] bool is_sound(const List& fresh) const;
  void record(const Vec& apex);

  Mesh& mesh_;
  int changes_, saved_, vertices_;
  bool kept_ = false;
};

}  // namespace asd
