#include "edits.hpp"

#include "junctions.hpp"

namespace asd {
namespace {

// The one of least size if all have one sign, and otherwise zero.
double agreed(std::initializer_list<double> values) {
  return std::max(std::min(values), 0.0) + std::min(std::max(values), 0.0);
}

// A vertex's normal on one sheet: weighted by area, and by Max's rule, which is exact on a sphere.
std::pair<Vec, Vec> normals_on(const Mesh& mesh, int v, const Triangle& sheet) {
  Vec plain, exact;
  const double scale = mesh.length(v, sheet.after(v));
  for (const int t : mesh.stars[v]) {
    const Triangle& own = mesh.triangles[t];
    if (!own.matches(sheet)) continue;
    const double product = mesh.length(v, own.after(v)) / scale * mesh.length(v, own.before(v));
    plain += own.area, exact += (1 / std::max(product * product, 1e-200)) * own.area;
  }
  return {unit(plain), unit(exact)};
}

}  // namespace

// A rim, a triple line or a crease.
bool Editor::is_feature(int v, const Spoke& spoke) const {
  if (spoke.count != 2) return true;
  const double cosine =
      dot(mesh_.triangles[spoke.first].normal, mesh_.triangles[spoke.second].normal);
  return cosine < aim_.crease && !mesh_.vertices[v].loose && !mesh_.vertices[spoke.to].loose;
}

// The other ends of a vertex's features: two along a line, and any other number at a corner.
List Editor::features(int v) const {
  List ends;
  for (const Spoke& spoke : mesh_.spokes(v)) {
    if (is_feature(v, spoke)) ends.push_back(spoke.to);
  }
  return ends;
}

// Whether a vertex can go towards a neighbour without leaving its planes, line or corner.
bool Editor::may_slide(int v, int to, bool is_blurred) const {
  if ((mesh_.vertices[v].planes & ~mesh_.vertices[to].planes) != 0) return false;
  List ends;
  for (const Spoke& spoke : mesh_.spokes(v)) {
    if (is_blurred ? spoke.count != 2 : is_feature(v, spoke)) ends.push_back(spoke.to);
  }
  return ends.empty() || (ends.size() == 2 && holds(ends, to));
}

Vec Editor::bulge(int a, int b) const {
  const Mesh& m = mesh_;
  const List faces = m.at_edge(a, b), at_a = features(a), at_b = features(b);
  const Vec along = m.x(b) - m.x(a);
  double height = infinity;
  for (const int t : faces) height = std::min(height, 2 * norm(m.triangles[t].area) / norm(along));
  const double most = m.tuning.most_shift * height;
  if (faces.size() != 2) {
    if (at_a.size() != 2 || at_b.size() != 2) return {};
    const auto sag = [&](int v, int far) {  // of the circle through the edge and the next vertex
      const Vec out = across(m.x(v) - m.x(far), unit(along));
      return (dot(along, along) / 4 / m.length(a, far) / m.length(b, far)) * out;
    };
    const Vec ours = sag(a, at_a[0] + at_a[1] - b), theirs = sag(b, at_b[0] + at_b[1] - a);
    const Vec up = unit(Planes::along(ours + theirs, m.vertices[a].planes & m.vertices[b].planes));
    return std::min(agreed({dot(ours, up), dot(theirs, up)}), most) * up;
  }
  for (const auto& [v, ends] : {std::pair(a, &at_a), std::pair(b, &at_b)}) {
    for (const int end : *ends) {
      if (m.at_edge(v, end).size() == 2) return {};  // a face beside a crease stays flat
    }
  }
  // Max's normals would bend a flat face towards a fillet. The plain ones do not, and limit them.
  const auto [plain_a, exact_a] = normals_on(m, a, m.triangles[faces[0]]);
  const auto [plain_b, exact_b] = normals_on(m, b, m.triangles[faces[0]]);
  const double slope =
      agreed({dot(exact_b - exact_a, along), -4 * dot(plain_a, along), 4 * dot(plain_b, along)});
  return std::clamp(slope / 8, -most, most) * unit(plain_a + plain_b);
}

bool Editor::pay(Edit& edit, int v, bool needed, const char* kind) {
  const double cost = std::isinf(aim_.allowance) ? 0 : edit.cost(mesh_.vertices[v].potential);
  // No one edit takes all that is left, since cheaper ones may follow.
  if (!(needed || cost <= std::max(aim_.allowance / 4, 0.0)) || !edit.keep()) return false;
  aim_.allowance -= cost, ++counts[kind];
  return true;
}

int divide(Mesh& mesh, Edit& edit, int a, int b, double share, const Vec& shift) {
  const int middle = edit.add_vertex(a, b, share);
  Vertex& fresh = mesh.vertices[middle];
  const List faces = mesh.at_edge(a, b);
  fresh.x += shift, fresh.loose = fresh.loose && mesh.vertices[b].loose;
  for (const int t : faces) {
    const Triangle old = mesh.triangles[t];
    edit.remove(t);
    for (const int end : {a, b}) {
      Triple half = old.v;
      half[old.slot(end)] = middle;
      edit.add(half, old.behind, old.front);
    }
  }
  return middle;
}

bool Editor::split(int a, int b) {
  if (mesh_.at_edge(a, b).empty() || mesh_.count() + 4 > aim_.limit) return false;
  for (const bool is_flat : {false, true}) {
    const Vec shift = is_flat ? Vec() : bulge(a, b);
    Edit edit(mesh_);
    if (pay(edit, divide(mesh_, edit, a, b, 0.5, shift), is_flat, "split")) return true;
  }
  return false;
}

bool Editor::flip(int a, int b) {
  Mesh& m = mesh_;
  const List faces = m.at_edge(a, b);
  if (faces.size() != 2) return false;
  const Triangle one = m.triangles[faces[0]], other = m.triangles[faces[1]];
  if (one.after(a) != b) std::swap(a, b);
  const int c = one.before(a), d = other.wing(a, b);
  const double worst = std::min(m.sine(faces[0]), m.sine(faces[1]));
  const Corners left = m.corners({c, a, d}), right = m.corners({d, b, c});
  if (std::min(smallest_sine(left), smallest_sine(right)) <= m.tuning.flip_gain * worst)
    return false;
  if (!m.at_edge(c, d).empty() || (m.vertices[c].planes & m.vertices[d].planes) != 0) return false;
  const Vec up = unit(one.area + other.area);
  const double alignment =
      std::min(dot(unit(area_vector(left)), up), dot(unit(area_vector(right)), up));
  if (m.vertices[a].loose && m.vertices[b].loose) {
    if (alignment < m.tuning.loose_alignment) return false;
  } else {
    const double between_diagonals =
        dot(m.x(d) - m.x(a), unit(cross(m.x(b) - m.x(a), m.x(d) - m.x(c))));
    const double shortest =
        std::min({m.length(a, c), m.length(a, d), m.length(b, c), m.length(b, d)});
    const double reach = dot(one.normal, other.normal) < aim_.crease
                             ? aim_.floor / 4
                             : std::max(shortest, aim_.floor);
    if (alignment < m.tuning.alignment) return false;
    if (std::abs(between_diagonals) > m.tuning.most_shift * reach) return false;
  }
  Edit edit(m);
  edit.remove(faces[0]), edit.remove(faces[1]);
  edit.add({c, a, d}, one.behind, one.front), edit.add({d, b, c}, one.behind, one.front);
  return pay(edit, a, worst < aim_.needed.sine, "flipped");
}

// A flat triangle that cannot be flipped: its tip goes into its long side.
bool Editor::flatten(int t, int a, int b) {
  Mesh& m = mesh_;
  const int tip = m.triangles[t].wing(a, b);
  const bool needed = m.sine(t) < aim_.needed.sine;
  if (!m.vertices[tip].active) return false;
  Edit edit(m);
  const int middle = divide(m, edit, a, b, foot(m.x(tip), m.x(a), m.x(b)));
  Editor trial(m, aim_);
  trial.aim_.allowance = infinity;
  return trial.collapse(tip, middle) && pay(edit, tip, needed, "collapsed");
}

// An edge between junctions that is below the floor, or would be gone in two more steps.
bool Editor::is_shrinking(int a, int b) const {
  const Mesh& m = mesh_;
  const Vertex &one = m.vertices[a], &other = m.vertices[b];
  const double length = m.length(a, b),
               loss = dot(unit(other.x - one.x), one.motion - other.motion);
  return loss > 0 && length < std::max(aim_.floor, 2 * loss) &&
         (m.is_junction(a) || one.planes != 0) && (m.is_junction(b) || other.planes != 0);
}

// Such an edge, if it is all that is left of a triple line or of a face's width.
bool Editor::is_closing(const Side& side) const {
  const int a = side.a, b = side.b;
  return mesh_.has_boundaries && side.length < side.size / 2 && is_shrinking(a, b) &&
         !may_slide(a, b, true) && !may_slide(b, a, true);
}

// A tube of three edges round, in a scar; or an edge between junctions that the flow is closing.
bool Editor::may_change_topology(int a, int b) const {
  const Mesh& m = mesh_;
  const Vertex &one = m.vertices[a], &other = m.vertices[b];
  const bool is_on_boundary = m.is_junction(a) || m.is_junction(b) || !m.bounds(a, 0);
  if (is_on_boundary && is_shrinking(a, b)) return true;
  if (m.is_junction(a) || m.is_junction(b)) return false;
  if (!one.loose || !other.loose || m.length(a, b) > aim_.floor) return false;
  const Triangle& sheet = m.triangles[m.stars[a][0]];
  const double convexity = dot(m.normal(b) - m.normal(a), other.x - one.x);
  return squeezed == (convexity > 0 ? sheet.behind : sheet.front);
}

// Where the ends of an edge can meet without spoiling a triangle. The least change of energy either
// way is truest to the shape.
bool Editor::place(int a, int b, bool crushed, Vec& best) const {
  const Mesh& m = mesh_;
  const Tuning& tuning = m.tuning;
  const bool loose = m.vertices[a].loose && m.vertices[b].loose;
  const double length = m.length(a, b), size = (m.vertices[a].size + m.vertices[b].size) / 2;
  const bool is_blurred = loose || (crushed && length < aim_.floor / 2);
  bool moves_a = may_slide(a, b, is_blurred), moves_b = may_slide(b, a, is_blurred);
  const bool is_free = moves_a || moves_b;
  if (!is_free && !(crushed && may_change_topology(a, b))) return false;
  if (!is_free) moves_a = moves_b = true;

  List faces = m.stars[a];
  for (const int t : m.stars[b]) {
    if (!holds(m.triangles[t].v, a)) faces.push_back(t);
  }
  const unsigned planes = m.vertices[a].planes | m.vertices[b].planes;
  const Vec origin = m.planes.onto(m.x(a), planes);
  double energy = 0, volume = 0,
         least_sine = crushed || loose ? tuning.poor_sine : tuning.good_sine;
  Vec gradient, rate;
  for (const int t : faces) {
    const Triangle& own = m.triangles[t];
    energy += m.energy_of(own), volume += dot(m.x(own.v[0]) - origin, own.area),
        gradient += own.area;
    least_sine = std::min(least_sine, m.sine(t));
    const int end = holds(own.v, a) ? a : b;
    if (holds(own.v, a + b - end)) continue;
    rate += 0.5 * cross(m.x(own.after(end)) - origin, m.x(own.before(end)) - origin);
  }
  least_sine *= crushed || loose ? tuning.worsening : 1;
  gradient = Planes::along(gradient, planes);
  const bool keeps_volume = !loose && !m.is_junction(a) && !m.is_junction(b);
  const bool is_speck = length < tuning.degenerate * size;

  double least = infinity;
  for (const double share : {0.5, 0.0, 1.0}) {
    if ((share > 0 && !moves_a) || (share < 1 && !moves_b)) continue;
    Vec x = m.planes.onto(mix(m.x(a), m.x(b), share), planes);
    const double lift = (volume - dot(x - origin, rate)) / norm(gradient);
    if (keeps_volume && !is_speck && !(std::abs(lift) <= length)) continue;
    if (keeps_volume && !is_speck) x += lift * unit(gradient);
    double cost = -energy;
    for (const int t : faces) {
      const Triangle& own = m.triangles[t];
      const int end = holds(own.v, a) ? a : b;
      if (holds(own.v, a + b - end)) continue;
      const Corners now{x, m.x(own.after(end)), m.x(own.before(end))};
      const Vec area = area_vector(now);
      cost += (*m.energy)(area, own.behind, own.front);
      // A sliver no wider than the move has no normal worth keeping.
      const Side old = side(t, end, own.after(end));
      const bool is_sliver = old.sine < tuning.poor_sine && norm(own.area) <= length * old.longest;
      const Vec up = is_sliver && keeps_volume ? unit(gradient) : own.normal;
      const bool is_upright =
          dot(unit(area), own.normal) > tuning.alignment ||
          ((loose || is_sliver || !is_free) && dot(unit(area), up) > tuning.loose_alignment);
      const double reach = std::max(norm(now[1] - x), norm(now[2] - x));
      const bool fits = crushed || reach <= std::max(tuning.long_edge * size, old.longest);
      if (!is_speck && !(is_upright && fits && smallest_sine(now) >= least_sine)) cost = infinity;
      if (std::isinf(cost)) break;
    }
    // The margin keeps round-off from choosing among equals on a flat facet.
    if (std::abs(cost) < least - 1e-9 * std::abs(energy)) least = std::abs(cost), best = x;
  }
  return least < infinity;
}

bool Editor::collapse(int a, int b) {
  Mesh& m = mesh_;
  const List faces = m.at_edge(a, b);
  bool crushed = false, needed = false;
  List wings;
  for (const int t : faces) {
    const Side own = side(t, a, b);
    crushed = crushed || is_crushed(own, poor()), needed = needed || is_crushed(own, aim_.needed);
    wings.push_back(m.triangles[t].wing(a, b));
  }
  Vec x;
  if (faces.empty() || !place(a, b, crushed, x)) return false;
  const bool may_change = crushed && may_change_topology(a, b);
  if (b < a) std::swap(a, b);
  const int regions = std::max(count_regions(m, a), count_regions(m, b));
  const int sheets = std::max({most_sheets(m, a), most_sheets(m, b), 3});
  Edit edit(m);
  const bool has_cancelled = edit.merge(a, b, x);
  const auto is_gone = [&](int wing) { return m.at_edge(a, wing).empty(); };
  if (has_cancelled || std::any_of(wings.begin(), wings.end(), is_gone) || is_singular(m, a) ||
      count_regions(m, a) > regions || most_sheets(m, a) > sheets) {
    wings.push_back(a);
    return may_change && resolve(m, edit, wings, aim_.floor) && pay(edit, a, true, "collapsed");
  }
  return pay(edit, a, needed, "collapsed");
}

// Towards the middle of its neighbours: in the plane that keeps the volume, or along its line.
// In a scar, a tip is also drawn in.
bool Editor::smooth(int v) {
  Mesh& m = mesh_;
  const Vertex own = m.vertices[v];
  const List ends = features(v);
  if (!m.is_alive(v) || (!ends.empty() && (ends.size() != 2 || !may_slide(v, ends[0], false))))
    return false;
  const Vec up = m.normal(v);
  Vec pull;
  double total = 0, longest = 0, sharpest = 1;
  for (const int t : m.stars[v]) {
    const Triangle& face = m.triangles[t];
    const double size =
        m.vertices[face.v[0]].size + m.vertices[face.v[1]].size + m.vertices[face.v[2]].size;
    const double weight = norm(face.area) / size / size;
    pull += weight * (centroid(m.corners(t)) - own.x), total += weight;
    longest = std::max(longest, m.length(v, face.after(v))),
    sharpest = std::min(sharpest, dot(face.normal, up));
  }
  Vec shift = Planes::along((1 / total) * pull, own.planes);
  if (!ends.empty() && (own.planes == 0 || !own.loose)) {
    const Vec line = unit(m.x(ends[1]) - m.x(ends[0]));
    shift = dot(shift, line) * line;
  }
  const bool is_tip = own.loose && sharpest < m.tuning.wedge;
  if (!is_tip && !m.is_junction(v)) shift = across(shift, up);
  if (!(norm(shift) > m.tuning.least_slide * longest)) return false;

  int toward = v;
  double nearest = -infinity, worst = infinity, becomes = infinity;
  for (const int t : m.stars[v]) {
    const Triangle& face = m.triangles[t];
    const Corners now{own.x + shift, m.x(face.after(v)), m.x(face.before(v))};
    const double alignment = own.loose ? m.tuning.loose_alignment : m.tuning.smooth_alignment;
    if (dot(unit(area_vector(now)), face.normal) < alignment) return false;
    worst = std::min(worst, m.sine(t)), becomes = std::min(becomes, smallest_sine(now));
    for (const int to : {face.after(v), face.before(v)}) {
      const double cosine = dot(unit(m.x(to) - own.x), shift);
      if (cosine > nearest) nearest = cosine, toward = to;
    }
  }
  if (becomes < std::min(worst, m.tuning.good_sine) * (is_tip ? m.tuning.worsening : 1))
    return false;
  Edit edit(m);
  edit.blend(v, toward, foot(own.x + shift, own.x, m.x(toward)));
  edit.move(v, own.x + shift, own.planes);
  return pay(edit, v, worst < aim_.needed.sine, "smoothed");
}

}  // namespace asd
