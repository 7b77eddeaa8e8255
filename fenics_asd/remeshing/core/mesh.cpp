#include "mesh.hpp"

#include <stdexcept>

namespace asd {

void Mesh::connect() {
  stars.resize(vertices.size());
  for (List& star : stars) star.reserve(8);
  for (int t = 0; t < count_of(triangles); ++t) {
    Triangle& own = triangles[t];
    if (own.behind < own.front) std::swap(own.behind, own.front), std::swap(own.v[1], own.v[2]);
    own.area = area_vector(corners(t)), own.normal = unit(own.area);
    link(t, true), has_boundaries = has_boundaries || own.front != 0;
  }
  for (int v = 0; v < count_of(vertices); ++v) {
    for (int face = 0; face < 6; ++face) {
      if (planes.depth(x(v), face) != 0) continue;
      for (const Spoke& spoke : spokes(v)) {
        if (spoke.count == 1 && planes.depth(x(spoke.to), face) == 0) {
          vertices[v].planes |= 1U << face;
        }
      }
    }
    shares_.push_back(euler_share(v));
  }
  refresh_tree();
}

void Mesh::refresh_tree() {
  std::vector<Tree::Item> items;
  for (int t = 0; t < count_of(triangles); ++t) {
    triangles[t].in_tree = triangles[t].alive;
    if (!triangles[t].alive) continue;
    const Vec c = centroid(corners(t)) - x(0);
    items.push_back(
        {{static_cast<float>(c[0]), static_cast<float>(c[1]), static_cast<float>(c[2])}, t});
  }
  tree.build(std::move(items), count_of(triangles), [this](int t) { return bounds(t); });
}

void Mesh::link(int t, bool alive) {
  triangles[t].alive = alive;
  for (const int v : triangles[t].v) {
    List& star = stars[v];
    if (alive) {
      star.push_back(t);
    } else {
      star.erase(std::find(star.begin(), star.end(), t));
    }
  }
}

List Mesh::at_edge(int a, int b) const {
  List found;
  found.reserve(3);
  for (const int t : stars[a]) {
    if (holds(triangles[t].v, b)) found.push_back(t);
  }
  return found;
}

std::vector<Spoke> Mesh::spokes(int v) const {
  std::vector<Spoke> found;
  found.reserve(stars[v].size() + 1);
  for (const int t : stars[v]) {
    for (const int to : {triangles[t].after(v), triangles[t].before(v)}) {
      auto spoke = std::find_if(found.begin(), found.end(), [to](auto& s) { return s.to == to; });
      if (spoke == found.end()) {
        found.push_back({to, 1, t, t});
      } else if (++spoke->count == 2) {
        spoke->second = t;
      }
    }
  }
  return found;
}

List Mesh::widened(List list, int rings) const {
  std::vector<bool> is_in(vertices.size());
  List found;
  for (int ring = 0; ring <= rings; ++ring) {
    List next;
    for (const int v : list) {
      if (is_in[v] || !is_alive(v)) continue;
      is_in[v] = true, found.push_back(v);
      for (const int t : stars[v]) {
        if (ring < rings) next.insert(next.end(), {triangles[t].after(v), triangles[t].before(v)});
      }
    }
    list = std::move(next);
  }
  std::sort(found.begin(), found.end());
  return found;
}

Vec Mesh::swelling(int v, int region) const {
  Vec sum;
  for (const int t : stars[v]) {
    const Triangle& own = triangles[t];
    if (own.bounds(region)) sum += (own.behind == region ? 1.0 : -1.0) * own.area;
  }
  return Planes::along((1.0 / 3) * sum, vertices[v].planes);
}

bool Mesh::is_junction(int v) const {
  const List& star = stars[v];
  return !std::all_of(star.begin(), star.end(),
                      [&](int t) { return triangles[t].matches(triangles[star[0]]); });
}

List Mesh::regions_at(int v) const {
  List found;
  for (const int t : stars[v]) {
    for (const int region : {triangles[t].behind, triangles[t].front}) {
      if (!holds(found, region)) found.push_back(region);
    }
  }
  return found;
}

bool Mesh::bounds(int v, int region) const {
  const auto is_own = [&](int t) { return triangles[t].bounds(region); };
  return std::any_of(stars[v].begin(), stars[v].end(), is_own);
}

bool Mesh::has_closed_a_tube(const Scar& scar) const {
  if (!has_boundaries || scar.euler < 0.1) return false;
  const List alive = widened(scar.vertices, 0);
  List reached(alive.begin(), alive.begin() + (alive.empty() ? 0 : 1));
  for (int i = 0; i < count_of(reached); ++i) {
    for (const Spoke& spoke : spokes(reached[i])) {
      if (holds(alive, spoke.to) && !holds(reached, spoke.to)) reached.push_back(spoke.to);
    }
  }
  return reached.size() == alive.size();
}

double Mesh::euler_share(int v) const {
  return bounds(v, 0) ? Planes::share(vertices[v].planes) : 0;
}

bool Mesh::may_nudge(int v, const Vec& to) const {
  const auto turns = [&](int t) {
    const Triangle& own = triangles[t];
    const Vec area = area_vector({to, x(own.after(v)), x(own.before(v))});
    return dot(unit(area), own.normal) < tuning.alignment;
  };
  return is_inside(v, to) &&
         !(has_boundaries && std::any_of(stars[v].begin(), stars[v].end(), turns));
}

bool Mesh::nudge(int v, const Vec& to, bool checked) {
  const auto put = [&](const Vec& place) {
    vertices[v].x = place;
    for (const int t : stars[v]) {
      Triangle& own = triangles[t];
      own.area = area_vector(corners(t)), own.normal = unit(own.area);
    }
  };
  const Vec from = x(v);
  if (checked && !may_nudge(v, to)) return false;
  put(to);
  if (checked && crosses_any(stars[v])) return put(from), false;
  for (const int t : stars[v]) tree.widen(t, bounds(t));
  return true;
}

bool Mesh::is_inside(int v, const Vec& place) const {
  for (int face = 0; face < 6; ++face) {
    if (!Planes::has(vertices[v].planes, face) && !(planes.depth(place, face) > 0)) return false;
  }
  return true;
}

int Mesh::heir_of(int v) const {
  while (vertices[v].heir >= 0) v = vertices[v].heir;
  return v;
}

Edit::Edit(Mesh& mesh)
    : mesh_(mesh),
      changes_(count_of(mesh.changes_)),
      saved_(count_of(mesh.saved_)),
      vertices_(count_of(mesh.vertices)) {
  if (mesh.depth_ == 0 && ++mesh.edits_ % 4096 == 0) mesh.poll();
  ++mesh.depth_;
}

Edit::~Edit() {
  Mesh& m = mesh_;
  if (--m.depth_ == 0) m.is_event_ = false;
  if (kept_) return;
  for (; count_of(m.changes_) > changes_; m.changes_.pop_back()) {
    const Mesh::Change& change = m.changes_.back();
    m.link(change.triangle, change.sign < 0);
    if (change.sign > 0) m.spare_.push_back(change.triangle);
  }
  for (; count_of(m.saved_) > saved_; m.saved_.pop_back()) {
    const int v = m.saved_.back().vertex;
    m.vertices[v] = m.saved_.back().state;
    for (int k = m.width - 1; k >= 0; --k, m.saved_attributes_.pop_back()) {
      m.attributes[v * m.width + k] = m.saved_attributes_.back();
    }
  }
  m.vertices.resize(vertices_), m.stars.resize(vertices_), m.shares_.resize(vertices_);
  m.attributes.resize(m.vertices.size() * m.width);
}

void Edit::save(int v) {
  Mesh& m = mesh_;
  m.saved_.push_back({v, m.vertices[v]});
  for (int k = 0; k < m.width; ++k) m.saved_attributes_.push_back(m.attributes[v * m.width + k]);
}

int Edit::add_vertex(int a, int b, double share) {
  Mesh& m = mesh_;
  const int v = count_of(m.vertices);
  Vertex fresh = m.vertices[a];
  fresh.planes &= m.vertices[b].planes;
  fresh.x = m.planes.onto(mix(m.x(a), m.x(b), share), fresh.planes);
  m.vertices.push_back(fresh), m.stars.emplace_back().reserve(8), m.shares_.push_back(0);
  for (int k = 0; k < m.width; ++k) m.attributes.push_back(m.attributes[a * m.width + k]);
  blend(v, b, share);
  return v;
}

void Edit::blend(int v, int other, double share) {
  Mesh& m = mesh_;
  save(v);
  Vertex& own = m.vertices[v];
  const Vertex& theirs = m.vertices[other];
  own.motion = mix(own.motion, theirs.motion, share);
  own.potential += share * (theirs.potential - own.potential);
  if (own.size != theirs.size) own.size += share * (theirs.size - own.size);
  for (int k = 0; k < m.width; ++k) {
    double& value = m.attributes[v * m.width + k];
    value += share * (m.attributes[other * m.width + k] - value);
  }
}

void Edit::move(int v, const Vec& x, unsigned planes) {
  Mesh& m = mesh_;
  const int first = count_of(m.changes_);
  const Vec place = m.planes.onto(x, planes);
  while (m.is_alive(v)) remove(m.stars[v].back());
  save(v);
  m.vertices[v].x = place, m.vertices[v].planes = planes;
  for (int i = count_of(m.changes_) - 1; i >= first; --i) {
    const Triangle& old = m.triangles[m.changes_[i].triangle];
    add(old.v, old.behind, old.front);
  }
}

// One that lies in a plane is left out, since the plane closes the surface there.
void Edit::add(Triple v, int behind, int front) {
  Mesh& m = mesh_;
  if (behind == front || v[0] == v[1] || v[1] == v[2] || v[2] == v[0]) return;
  if ((m.vertices[v[0]].planes & m.vertices[v[1]].planes & m.vertices[v[2]].planes) != 0) return;
  if (behind < front) std::swap(behind, front), std::swap(v[1], v[2]);
  if (m.spare_.empty()) m.spare_.push_back(count_of(m.triangles)), m.triangles.emplace_back();
  const int t = m.spare_.back();
  const Vec area = area_vector(m.corners(v));
  m.triangles[t] = {v, behind, front, area, unit(area)};
  m.spare_.pop_back(), m.link(t, true), m.changes_.push_back({t, 1, m.x(v[0])});
}

void Edit::remove(int t) {
  mesh_.link(t, false);
  mesh_.changes_.push_back({t, -1, mesh_.x(mesh_.triangles[t].v[0])});
}

bool Edit::merge(int v, int gone, const Vec& x) {
  Mesh& m = mesh_;
  const List taken = m.stars[gone];
  for (const int t : taken) remove(t);
  blend(v, gone, foot(x, m.x(v), m.x(gone)));
  move(v, x, m.vertices[v].planes | m.vertices[gone].planes);
  save(gone);
  m.vertices[gone].heir = v;
  bool has_cancelled = false;
  for (const int t : taken) {
    Triangle own = m.triangles[t];
    if (holds(own.v, v)) continue;
    own.v[own.slot(gone)] = v;
    for (const int s : m.at_edge(v, own.after(v))) {
      Triangle twin = m.triangles[s];
      if (!holds(twin.v, own.before(v))) continue;
      if (twin.after(v) != own.after(v)) std::swap(twin.behind, twin.front);
      // The region between the two has been squeezed out: (a, b) and (b, c) become (a, c).
      if (own.front == twin.behind) {
        own.front = twin.front;
      } else if (own.behind == twin.front) {
        own.behind = twin.behind;
      } else {
        continue;
      }
      remove(s), has_cancelled = true;
    }
    add(own.v, own.behind, own.front);
  }
  return has_cancelled;
}

double Edit::added_energy() const {
  double sum = 0;
  for (int i = changes_; i < count_of(mesh_.changes_); ++i) {
    const Mesh::Change& change = mesh_.changes_[i];
    sum += change.sign * mesh_.energy_of(mesh_.triangles[change.triangle]);
  }
  return sum;
}

double Edit::cost(double potential) const {
  Vec apex;
  if (!find_apex(apex)) return infinity;
  double gained = 0;
  for (int i = changes_; i < count_of(mesh_.changes_); ++i) {
    const Mesh::Change& change = mesh_.changes_[i];
    const Triangle& own = mesh_.triangles[change.triangle];
    if (own.front == 0) gained += change.sign * dot(change.corner - apex, own.area) / 3;
  }
  return added_energy() - potential * gained + mesh_.tuning.doubt * std::abs(potential * gained);
}

// A point nearby, in every plane in which the rim has changed. Cones from it measure volumes.
bool Edit::find_apex(Vec& apex) const {
  const Mesh& m = mesh_;
  unsigned faces = 0;
  for (int i = saved_; i < count_of(m.saved_); ++i) {
    faces |= m.saved_[i].state.planes | m.vertices[m.saved_[i].vertex].planes;
  }
  if (count_of(m.changes_) == changes_) return false;
  apex = m.planes.onto(m.changes_[changes_].corner, faces);
  return (faces & (faces >> 1U) & 0b010101U) == 0;
}

bool Edit::is_sound(const List& fresh) const {
  const Mesh& m = mesh_;
  for (const Mesh::Saved& saved : m.saved_) {
    if (m.is_alive(saved.vertex) && !m.is_inside(saved.vertex, m.x(saved.vertex))) return false;
  }
  double flattest = infinity, before = 0;
  for (const int t : fresh) flattest = std::min(flattest, m.sine(t));
  if (flattest < m.tuning.degenerate) {  // only where there was such a triangle already
    for (const Mesh::Change& change : m.changes_) {
      const Triangle& old = m.triangles[change.triangle];
      Corners corners = m.corners(old.v);
      for (auto saved = m.saved_.rbegin(); saved != m.saved_.rend(); ++saved) {
        if (holds(old.v, saved->vertex)) corners[old.slot(saved->vertex)] = saved->state.x;
      }
      if (old.in_tree) before = std::max(before, 1 / smallest_sine(corners));
    }
    if (!(flattest * before >= m.tuning.worsening) && !std::isinf(before)) return false;
  }
  return !m.crosses_any(fresh);
}

bool Edit::keep(bool checked) {
  Mesh& m = mesh_;
  if (m.depth_ > 1) return kept_ = true;
  List fresh;
  fresh.reserve(m.changes_.size());
  for (const Mesh::Change& change : m.changes_) {
    if (change.sign > 0 && m.triangles[change.triangle].alive) fresh.push_back(change.triangle);
  }
  Vec apex;
  if (!find_apex(apex) || (checked && !is_sound(fresh))) return false;
  record(apex);
  int leaf = 0;
  for (const Mesh::Change& change : m.changes_) {
    if (change.sign > 0) continue;
    if (m.triangles[change.triangle].in_tree) {
      leaf = m.tree.leaf_of(change.triangle), m.tree.erase(change.triangle);
    }
    m.spare_.push_back(change.triangle);
  }
  for (const int t : fresh) m.tree.insert(t, leaf, m.bounds(t)), m.triangles[t].in_tree = true;
  m.changes_.clear(), m.saved_.clear(), m.saved_attributes_.clear();
  if (m.tree.is_worn()) m.refresh_tree();
  return kept_ = true;
}

void Edit::record(const Vec& apex) {
  Mesh& m = mesh_;
  const auto debts = count_of(m.debts), changed = count_of(m.changed);
  const double euler = m.added_euler;
  const int vertex =
      m.saved_.empty() ? m.triangles[m.changes_[0].triangle].v[0] : m.saved_[0].vertex;
  for (const Mesh::Change& change : m.changes_) {
    const Triangle& own = m.triangles[change.triangle];
    const double cone = change.sign * dot(change.corner - apex, own.area) / 3;
    for (const int region : {own.behind, own.front}) {
      if (region != 0 && (m.is_event_ || m.vertices[vertex].loose || !m.has_boundaries)) continue;
      auto debt = std::find_if(m.debts.begin() + debts, m.debts.end(),
                               [region](const Debt& each) { return each.region == region; });
      if (debt == m.debts.end()) debt = m.debts.insert(debt, {vertex, region, 0});
      debt->volume += region == own.behind ? -cone : cone;
    }
    m.added_euler -= own.front == 0 ? change.sign / 2.0 : 0;
    for (const int v : own.v) {
      if (std::find(m.changed.begin() + changed, m.changed.end(), v) != m.changed.end()) continue;
      const double share = m.euler_share(v);
      m.added_euler += share - std::exchange(m.shares_[v], share);
      m.changed.push_back(v);
    }
  }
  m.added_energy += added_energy();
  const auto first = m.changed.begin() + changed;
  if (m.is_event_ && std::abs(m.added_euler - euler) > 0.1) {
    Scar scar{m.x(vertex), 1, -1, false, {m.vertices[vertex].origin}, {first, m.changed.end()}};
    scar.euler = m.added_euler - euler, scar.energy = added_energy();
    if (m.has_closed_a_tube(scar)) scar.region = 0;
    for (int face = 0; face < 6; ++face) {
      if (Planes::has(m.vertices[vertex].planes, face)) scar.plane = face;
    }
    m.ruptures.push_back(std::move(scar));
  }
  const auto heir = std::find_if(first, m.changed.end(), [&](int v) { return m.is_alive(v); });
  for (auto v = first; v != m.changed.end() && heir != m.changed.end(); ++v) {
    if (!m.is_alive(*v) && m.vertices[*v].heir < 0) m.vertices[*v].heir = *heir;
  }
}

}  // namespace asd
