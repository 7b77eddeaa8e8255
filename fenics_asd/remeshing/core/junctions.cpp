#include "junctions.hpp"

#include <bitset>

namespace asd {
namespace {

// The part of one region that is connected around a vertex, and the triangles that bound it.
struct Cell {
  int region;
  List triangles;
};

// A region goes on across an edge at which exactly two triangles bound it.
std::vector<Cell> cells_at(const Mesh& mesh, int v) {
  const List& star = mesh.stars[v];
  const auto region_of = [&](int side) {
    return side % 2 == 0 ? mesh.triangles[star[side / 2]].behind
                         : mesh.triangles[star[side / 2]].front;
  };
  Groups groups(2 * count_of(star));
  for (const Spoke& spoke : mesh.spokes(v)) {
    std::map<int, List> sides;
    for (int side = 0; side < 2 * count_of(star); ++side) {
      if (holds(mesh.triangles[star[side / 2]].v, spoke.to)) sides[region_of(side)].push_back(side);
    }
    for (const auto& [region, own] : sides) {
      if (own.size() == 2) groups.join(own[0], own[1]);
    }
  }
  std::map<int, Cell> cells;
  for (int side = 0; side < 2 * count_of(star); ++side) {
    cells.try_emplace(groups.of(side), Cell{region_of(side), {}})
        .first->second.triangles.push_back(star[side / 2]);
  }
  std::vector<Cell> found;
  found.reserve(cells.size());
  for (auto& [side, cell] : cells) found.push_back(std::move(cell));
  return found;
}

// By region: how often these triangles' edge from v to w bounds it, with its sense.
std::map<int, int> loose_ends(const Mesh& mesh, const List& triangles, int v, int w) {
  std::map<int, int> sums;
  for (const int t : triangles) {
    const Triangle& own = mesh.triangles[t];
    const int sense = own.after(v) == w ? 1 : own.before(v) == w ? -1 : 0;
    sums[own.behind] += sense, sums[own.front] -= sense;
  }
  for (auto each = sums.begin(); each != sums.end();)
    each = each->second == 0 ? sums.erase(each) : ++each;
  return sums;
}

// The planes in which these triangles end, at a vertex.
unsigned planes_held(const Mesh& mesh, const List& triangles, int v) {
  unsigned faces = 0;
  for (const Spoke& spoke : mesh.spokes(v)) {
    const unsigned shared = mesh.vertices[v].planes & mesh.vertices[spoke.to].planes;
    if (shared != 0 && !loose_ends(mesh, triangles, v, spoke.to).empty()) faces |= shared;
  }
  return faces;
}

// From a vertex to the middle of these triangles.
Vec inward(const Mesh& mesh, const List& triangles, int v) {
  Vec sum;
  for (const int t : triangles) sum += centroid(mesh.corners(t)) - mesh.x(v);
  return (1.0 / std::max(count_of(triangles), 1)) * sum;
}

// Draw a cell back from a vertex. New triangles lie between the regions that then come to meet.
// Gives the cell's own copy of the vertex, or -1.
int retreat(Mesh& mesh, Edit& edit, int v, const List& cell, double step) {
  List rest;
  for (const int t : mesh.stars[v]) {
    if (!holds(cell, t)) rest.push_back(t);
  }
  if (rest.empty()) return -1;
  const Vec apart = inward(mesh, cell, v) - inward(mesh, rest, v);
  const Vec shift = (std::min(step, norm(apart) / 2) / 2) * unit(apart);
  const unsigned ours = planes_held(mesh, cell, v), theirs = planes_held(mesh, rest, v);
  // A copy that leaves a plane goes inwards.
  const auto shifted = [&](const Vec& by, const List& own, unsigned planes) {
    const unsigned left = mesh.vertices[v].planes & ~planes;
    const Vec in = (norm(shift) / norm(apart)) * inward(mesh, own, v);
    return mesh.planes.onto(mesh.x(v) + Planes::along(by - in, left) + in, planes);
  };
  const Vec there = shifted(shift, cell, ours), here = shifted(-1 * shift, rest, theirs);
  std::vector<Triangle> fresh;
  const int copy = edit.add_vertex(v, v, 0);
  for (const Spoke& spoke : mesh.spokes(v)) {
    const auto ends = loose_ends(mesh, cell, v, spoke.to);
    if (ends.empty()) continue;
    const auto [first, sense] = *ends.begin();
    const int second = ends.rbegin()->first;
    if (ends.size() != 2 || std::abs(sense) != 1) return -1;
    fresh.push_back(
        {{v, spoke.to, copy}, sense > 0 ? first : second, sense > 0 ? second : first, {}, {}});
  }
  for (const int t : cell) {
    Triangle& own = fresh.emplace_back(mesh.triangles[t]);
    own.v[own.slot(v)] = copy, edit.remove(t);
  }
  edit.move(copy, there, ours), edit.move(v, here, theirs);
  // The next collapse must not take this for an edge that is shrinking.
  mesh.vertices[copy].motion += shift;
  for (const Triangle& own : fresh) edit.add(own.v, own.behind, own.front);
  return copy;
}

// The regions at a vertex that meet another one there, or a plane, in that point alone.
List apart_at(const Mesh& mesh, int v) {
  std::vector<std::pair<int, int>> met;  // a plane counts as a region below zero
  for (const int t : mesh.stars[v]) {
    const Triangle& own = mesh.triangles[t];
    met.insert(met.end(), {{own.behind, own.front}, {own.front, own.behind}});
    const unsigned beside =
        mesh.vertices[own.after(v)].planes | mesh.vertices[own.before(v)].planes;
    for (int face = 0; face < 6; ++face) {
      if (Planes::has(beside & mesh.vertices[v].planes, face))
        met.insert(met.end(), {{own.behind, -1 - face}, {own.front, -1 - face}});
    }
  }
  sort_unique(met);
  List found;
  for (const int region : mesh.regions_at(v)) {
    const auto is_own = [region](const auto& pair) { return pair.first == region; };
    if (std::count_if(met.begin(), met.end(), is_own) + 1 < count_regions(mesh, v))
      found.push_back(region);
  }
  return found;
}

// Make the retreat that adds the least energy, if that is below `most`.
int best_retreat(Mesh& mesh, Edit& edit, int v, double step, double most) {
  const std::vector<Cell> cells = cells_at(mesh, v);
  const auto is_repeated = [&](const Cell& cell) {
    return std::count_if(cells.begin(), cells.end(),
                         [&](auto& c) { return c.region == cell.region; }) > 1;
  };
  const bool repeats = std::any_of(cells.begin(), cells.end(), is_repeated);
  const List apart = apart_at(mesh, v);
  const Cell* best = nullptr;
  for (const Cell& cell : cells) {
    if (repeats ? !is_repeated(cell) : !apart.empty() && !holds(apart, cell.region)) continue;
    Edit trial(mesh);
    if (retreat(mesh, trial, v, cell.triangles, step) >= 0 && trial.added_energy() < most) {
      most = trial.added_energy(), best = &cell;
    }
  }
  return best == nullptr ? -1 : retreat(mesh, edit, v, best->triangles, step);
}

bool is_crowded(const Mesh& mesh, int v) {
  return count_regions(mesh, v) > 3 && mesh.is_junction(v) &&
         (!apart_at(mesh, v).empty() || most_sheets(mesh, v) > 3);
}

}  // namespace

int count_regions(const Mesh& mesh, int v) {
  const int count = mesh.is_junction(v) ? count_of(mesh.regions_at(v)) : 2;
  return count + static_cast<int>(std::bitset<6>(mesh.vertices[v].planes).count());
}

int most_sheets(const Mesh& mesh, int v) {
  int most = 0;
  for (const Spoke& spoke : mesh.spokes(v)) most = std::max(most, spoke.count);
  return most;
}

bool is_singular(const Mesh& mesh, int v) {
  if (!mesh.is_alive(v)) return false;
  const std::vector<Spoke> spokes = mesh.spokes(v);
  unsigned rims = 0;
  for (const Spoke& spoke : spokes) {
    const unsigned shared = mesh.vertices[v].planes & mesh.vertices[spoke.to].planes;
    if ((shared != 0) != (spoke.count == 1) || (shared & (shared - 1)) != 0) return true;
    rims |= shared;
  }
  if (rims != mesh.vertices[v].planes) return true;
  if (mesh.is_junction(v)) {
    if ((rims & (rims - 1)) != 0) return true;  // a triple line cannot stay on an edge of the box
    List regions;
    const std::vector<Cell> cells = cells_at(mesh, v);
    for (const Cell& cell : cells) regions.push_back(cell.region);
    sort_unique(regions);
    return regions.size() < cells.size();
  }
  // One sheet: its triangles must form one fan.
  const auto start =
      std::find_if(spokes.begin(), spokes.end(), [](auto& s) { return s.count != 2; });
  const Spoke* spoke = start == spokes.end() ? spokes.data() : &*start;
  const int first = spoke->to;
  int walked = 0;
  for (int t = spoke->first; spoke->count <= 2; t = spoke->first + spoke->second - t) {
    const int to = mesh.triangles[t].wing(v, spoke->to);
    spoke = &*std::find_if(spokes.begin(), spokes.end(), [to](auto& s) { return s.to == to; });
    if (++walked > count_of(spokes) || to == first || spoke->count == 1) break;
  }
  return walked != count_of(mesh.stars[v]);
}

bool resolve(Mesh& mesh, Edit& edit, List vertices, double step) {
  edit.mark_event();
  // Every retreat takes a cell off a vertex, so a few for each of its edges are enough.
  int left = 4 * count_of(vertices = mesh.widened(vertices));
  for (int i = 0; i < count_of(vertices); ++i) {
    const int v = vertices[i];
    const bool must = is_singular(mesh, v);
    if (!must && !(is_crowded(mesh, v) && left > 0)) continue;
    if (--left < 0) return false;
    const unsigned held = planes_held(mesh, mesh.stars[v], v);
    int copy = v;
    if (held != mesh.vertices[v].planes) {
      edit.move(v, mesh.x(v) + 0.5 * inward(mesh, mesh.stars[v], v), held);
    } else {
      copy = best_retreat(mesh, edit, v, step, must ? infinity : 0);
    }
    if (copy < 0 && !must) continue;
    // Another's parting may yet mend this one.
    const List next = copy < 0 ? List{v} : mesh.widened({v, copy});
    vertices.insert(vertices.end(), next.begin(), next.end());
  }
  return true;
}

int part_junctions(Mesh& mesh, double step) {
  int count = 0;
  for (int v = 0, given = count_of(mesh.vertices); v < given; ++v) {
    if (!is_crowded(mesh, v)) continue;
    Edit edit(mesh);
    count +=
        best_retreat(mesh, edit, v, step, 0) >= 0 && resolve(mesh, edit, {v}, step) && edit.keep()
            ? 1
            : 0;
  }
  return count;
}

}  // namespace asd
