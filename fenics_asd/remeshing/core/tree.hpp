// The one spatial search: a tree of boxes around triangles and around their normals.
#pragma once

#include <vector>

#include "vectors.hpp"

namespace asd {

// Edits update it in place: a new triangle joins the leaf of one that it replaces.
class Tree {
 public:
  struct Bounds {
    Box box, normals;
    void add(const Bounds& other) { box.add(other.box), normals.add(other.normals); }
  };
  struct Item {
    std::array<float, 3> centre;
    int triangle;
  };

  template <class BoundsOf>
  void build(std::vector<Item> items, int slots, BoundsOf bounds_of) {
    nodes_.assign(1, {});
    leaves_.assign(slots, 0);
    strain_ = -static_cast<int>(items.size());
    divide(0, items.begin(), items.end(), bounds_of);
  }

  // Whether it has taken in as many triangles as it was built for, and so has grown slow.
  [[nodiscard]] bool is_worn() const { return strain_ > 0; }
  [[nodiscard]] int leaf_of(int triangle) const { return leaves_[triangle]; }

  void insert(int triangle, int leaf, const Bounds& bounds) {
    if (triangle >= static_cast<int>(leaves_.size())) leaves_.resize(triangle + 1);
    leaves_[triangle] = leaf, ++strain_;
    nodes_[leaf].triangles.push_back(triangle), widen(triangle, bounds);
  }

  void widen(int triangle, const Bounds& bounds) {
    for (int node = leaves_[triangle]; node >= 0; node = nodes_[node].parent) {
      Bounds& own = nodes_[node].bounds;
      if (own.box.holds(bounds.box) && own.normals.holds(bounds.normals)) break;
      own.add(bounds);
    }
  }

  void erase(int triangle) {
    auto& list = nodes_[leaves_[triangle]].triangles;
    list.erase(std::find(list.begin(), list.end(), triangle));
  }

  // Visit the triangles of every leaf that is reached through bounds that `may_hold` one.
  template <class Test, class Visit>
  void search(Test may_hold, Visit visit, int node = 0) const {
    const Node& here = nodes_[node];
    if (!may_hold(here.bounds)) return;
    if (here.child == 0) {
      for (const int triangle : here.triangles) visit(triangle);
    } else {
      search(may_hold, visit, here.child), search(may_hold, visit, here.child + 1);
    }
  }

  // The same, for leaves within a shrinking distance of a point, and the nearer child first.
  template <class Test, class Visit>
  void search_from(const Vec& x, const double& reach, Test may_hold, Visit visit,
                   int node = 0) const {
    const Node& here = nodes_[node];
    if (here.child == 0) {
      for (const int triangle : here.triangles) visit(triangle);
      return;
    }
    const auto distance = [&](int child) {
      const Bounds& own = nodes_[child].bounds;
      return std::pair(may_hold(own) ? own.box.squared_distance(x) : infinity, child);
    };
    const auto [near, far] = std::minmax({distance(here.child), distance(here.child + 1)});
    for (const auto& [square, child] : {near, far}) {
      if (square < reach * reach) search_from(x, reach, may_hold, visit, child);
    }
  }

  // Visit the lists of each two leaves that meet, and of each leaf with itself.
  template <class Visit>
  void pairs(Visit visit, int a = 0, int b = 0) const {
    const Node &one = nodes_[a], &other = nodes_[b];
    if (!one.bounds.box.meets(other.bounds.box)) return;
    if (one.child == 0 && other.child == 0) {
      visit(one.triangles, other.triangles);
    } else if (a == b) {
      const int c = one.child;
      pairs(visit, c, c), pairs(visit, c, c + 1), pairs(visit, c + 1, c + 1);
    } else if (one.child == 0) {
      pairs(visit, b, a);
    } else {
      pairs(visit, b, one.child), pairs(visit, b, one.child + 1);
    }
  }

 private:
  struct Node {
    Bounds bounds;
    int parent = -1, child = 0;  // the second child follows the first
    std::vector<int> triangles;
  };
  using Place = std::vector<Item>::iterator;
  static constexpr int leaf_size = 8;

  template <class BoundsOf>
  void divide(int node, Place first, Place last, BoundsOf& bounds_of) {
    if (last - first <= leaf_size) {
      nodes_[node].triangles.reserve(leaf_size);
      for (auto item = first; item != last; ++item) {
        nodes_[node].triangles.push_back(item->triangle);
        nodes_[node].bounds.add(bounds_of(item->triangle));
        leaves_[item->triangle] = node;
      }
      return;
    }
    Box box;
    for (auto item = first; item != last; ++item)
      box.add(Vec(item->centre[0], item->centre[1], item->centre[2]));
    const Vec widths = box.high - box.low;
    const auto k = std::max_element(widths.begin(), widths.end()) - widths.begin();
    const auto middle = first + (last - first) / 2;
    std::nth_element(first, middle, last,
                     [k](const Item& a, const Item& b) { return a.centre[k] < b.centre[k]; });
    const int child = nodes_[node].child = static_cast<int>(nodes_.size());
    nodes_.insert(nodes_.end(), 2, Node{{}, node, 0, {}});
    divide(child, first, middle, bounds_of), divide(child + 1, middle, last, bounds_of);
    nodes_[node].bounds.add(nodes_[child].bounds),
        nodes_[node].bounds.add(nodes_[child + 1].bounds);
  }

  std::vector<Node> nodes_;
  std::vector<int> leaves_;
  int strain_ = 0;
};

}  // namespace asd
