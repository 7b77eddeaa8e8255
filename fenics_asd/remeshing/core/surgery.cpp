#include "surgery.hpp"

#include <set>
#include <tuple>

#include "junctions.hpp"

namespace asd {

void Surgeon::open(Scar& scar) {
  scar.euler = -mesh_.added_euler, scar.energy = -mesh_.added_energy;
  mesh_.changed.clear();
}

// Split the edges around a place down to the floor.
void Surgeon::refine(const Vec& place, double radius) {
  Mesh& m = mesh_;
  Editor editor(m, aim_);
  for (bool is_coarse = true; is_coarse;) {
    std::set<std::tuple<double, int, int>> edges;
    for (const int t : triangles_near(m, place, radius)) {
      std::tuple<double, int, int> longest;
      for (const int a : m.triangles[t].v) {
        const int b = m.triangles[t].after(a);
        longest = std::min(longest, {-m.length(a, b), std::min(a, b), std::max(a, b)});
      }
      if (-std::get<0>(longest) > m.tuning.long_edge * aim_.floor) edges.insert(longest);
    }
    is_coarse = false;
    for (const auto& [length, a, b] : edges) is_coarse = editor.split(a, b) || is_coarse;
  }
  List near;
  for (const int t : triangles_near(m, place, radius))
    near.insert(near.end(), m.triangles[t].v.begin(), m.triangles[t].v.end());
  for (const int v : near) m.vertices[v].size = std::min(m.vertices[v].size, aim_.floor);
  grade(m, near);
  for (const int v : near = m.widened(near)) m.vertices[v].active = true;
  editor.improve(near);
  m.changed.clear();
}

// Make one vertex of each pair. No triangle that is left may turn over.
bool Surgeon::snap(const std::vector<Pair>& pairs) {
  Mesh& m = mesh_;
  List ends;
  for (const auto& [a, b] : pairs) ends.insert(ends.end(), {a, b});
  const List around = m.widened(ends);
  const auto goal = [&](int v) {
    for (const auto& [a, b] : pairs) {
      if (v != a && v != b) continue;
      const int order = count_regions(m, a) - count_regions(m, b);
      const Vec x = mix(m.x(a), m.x(b), order == 0 ? 0.5 : order > 0 ? 0 : 1);
      return m.planes.onto(x, m.vertices[a].planes | m.vertices[b].planes);
    }
    return m.x(v);
  };
  std::vector<Vec> goals;
  for (const int v : ends) {
    for (const int t : m.stars[v]) {
      const Triangle& own = m.triangles[t];
      if (dot(area_vector({goal(own.v[0]), goal(own.v[1]), goal(own.v[2])}), own.area) < 0)
        return false;
    }
    goals.push_back(goal(v));
  }
  Edit edit(m);
  for (int i = 0; i < count_of(ends); i += 2) edit.merge(ends[i], ends[i + 1], goals[i]);
  return resolve(m, edit, around, m.tuning.parting * aim_.floor) && edit.keep();
}

// Snap together two triangles that face each other. They cancel, or become a boundary.
bool Surgeon::bridge(Scar& scar, double radius) {
  Mesh& m = mesh_;
  refine(scar.place, radius);
  const List near = triangles_near(m, scar.place, radius);
  std::vector<std::tuple<double, int, std::vector<Pair>>> choices;
  for (const int s : near) {
    const Triangle& one = m.triangles[s];
    const List beside = m.widened({one.v.begin(), one.v.end()});
    for (const int t : near) {
      const Triangle& other = m.triangles[t];
      const auto is_beside = [&](int v) { return holds(beside, v); };
      if (t <= s || std::any_of(other.v.begin(), other.v.end(), is_beside)) continue;
      const Vec chord = centroid(m.corners(t)) - centroid(m.corners(s));
      const bool is_ahead = dot(chord, one.normal) > 0, is_behind = dot(chord, other.normal) > 0;
      const int region = is_ahead ? one.front : one.behind;
      if (region != (is_behind ? other.behind : other.front)) continue;
      const int sense = is_ahead == is_behind ? 1 : 2;
      for (int turn = 0; turn < 3; ++turn) {
        std::vector<Pair> pairs;
        double cost = 0;
        for (int i = 0; i < 3; ++i) {
          const auto [a, b] = pairs.emplace_back(one.v[i], other.v[(turn + sense * i) % 3]);
          cost += m.vertices[a].planes == m.vertices[b].planes ? m.length(a, b) : infinity;
        }
        if (cost < 3 * radius) choices.emplace_back(cost, region, pairs);
      }
    }
  }
  std::sort(choices.begin(), choices.end());
  for (const auto& [cost, region, pairs] : choices) {
    scar.origins = {m.vertices[pairs[0].first].origin, m.vertices[pairs[0].second].origin};
    scar.region = region;
    if (snap(pairs)) return true;
  }
  return false;
}

// Lay a triangle on a plane, and then the film or the gap around it that is too thin to keep.
bool Surgeon::land(Scar& scar, const Contact& contact) {
  Mesh& m = mesh_;
  const unsigned plane = 1U << contact.plane;
  const auto depth = [&](int v) { return m.planes.depth(m.x(v), contact.plane); };
  const auto lay = [&](const List& vertices) {
    const List around = m.widened(vertices);
    Edit edit(m);
    for (const int v : vertices) edit.move(v, m.x(v), m.vertices[v].planes | plane);
    return resolve(m, edit, around, m.tuning.parting * aim_.floor) && edit.keep();
  };
  const Triangle sheet = m.triangles[m.stars[contact.a][0]];
  const bool is_ahead =
      (m.swelling(contact.a, sheet.behind)[contact.plane / 2] > 0) == (contact.plane % 2 == 1);
  scar.region = is_ahead ? sheet.front : sheet.behind;
  if (contact.is_fold) return lay({contact.a});

  const double radius = depth(contact.a) + m.tuning.scar_radius * aim_.floor;
  refine(scar.place, radius);
  List near = triangles_near(m, scar.place, radius);
  const auto height = [&](int t) { return m.planes.depth(centroid(m.corners(t)), contact.plane); };
  std::stable_sort(near.begin(), near.end(), [&](int s, int t) { return height(s) < height(t); });
  if (std::none_of(near.begin(), near.end(), [&](int t) {
        return m.triangles[t].bounds(scar.region) &&
               lay({m.triangles[t].v.begin(), m.triangles[t].v.end()});
      })) {
    return false;
  }
  for (int i = 0; i < count_of(m.changed); ++i) {  // it grows as the rim goes on
    const int v = m.changed[i];
    if (!m.is_alive(v) || depth(v) == 0 || 2 * depth(v) > m.tuning.thinnest * aim_.floor) continue;
    const auto is_at_rim = [&](int t) {
      return (m.vertices[m.triangles[t].after(v)].planes &
              m.vertices[m.triangles[t].before(v)].planes & plane) != 0;
    };
    const bool is_level = std::abs(m.normal(v)[contact.plane / 2]) > m.tuning.opposed;
    if (is_level && std::any_of(m.stars[v].begin(), m.stars[v].end(), is_at_rim)) lay({v});
  }
  return true;
}

bool Surgeon::join(const Contact& contact) {
  Mesh& m = mesh_;
  const auto is_done = [&](int v) { return !m.is_alive(v) || m.vertices[v].loose; };
  if (is_done(contact.a) || is_done(contact.b)) return true;
  if (contact.plane >= 0 && Planes::has(m.vertices[contact.a].planes, contact.plane)) return true;
  Scar scar{contact.place, -1, contact.plane, contact.is_fold, {m.vertices[contact.a].origin}, {}};
  open(scar);
  bool is_joined = contact.is_fold;
  if (contact.plane >= 0) {
    is_joined = land(scar, contact) || contact.is_fold;
  } else if (!contact.is_fold) {
    is_joined =
        bridge(scar, norm(m.x(contact.a) - contact.place) + m.tuning.scar_radius * aim_.floor);
  }
  if (contact.is_fold || !is_joined) {  // tidied, it may join after the next step
    scar.is_fold = true, m.changed.insert(m.changed.end(), {contact.a, contact.b});
  }
  heal(scar);
  return is_joined;
}

std::vector<Contact> Surgeon::join_contacts(const std::vector<Contact>& contacts) {
  std::vector<Contact> left;
  for (const Contact& contact : contacts) {
    if (!join(contact)) left.push_back(contact);
  }
  return left;
}

// Draw a tube's vertices onto its axis, the nearest first, until it parts.
bool Surgeon::cut(int v, const Gap& gap) {
  Mesh& m = mesh_;
  const Vec centre = m.x(v) + 0.5 * gap.chord;
  List around = m.widened({v});
  Edit edit(m);
  for (bool is_cut = false; !is_cut && m.is_alive(v);) {
    const std::vector<Spoke> spokes = m.spokes(v);
    const auto distance = [&](const Spoke& spoke) { return norm(m.x(spoke.to) - centre); };
    const Spoke nearest = *std::min_element(
        spokes.begin(), spokes.end(), [&](auto& a, auto& b) { return distance(a) < distance(b); });
    if (distance(nearest) > gap.width + m.vertices[v].size) return false;
    for (const Spoke& spoke : m.spokes(nearest.to)) around.push_back(spoke.to);
    edit.merge(v, nearest.to, centre);
    is_cut = is_singular(m, v);
  }
  return resolve(m, edit, around, gap.width) && edit.keep();
}

void Surgeon::cut_tubes(const std::vector<Gap>& gaps, double width) {
  Mesh& m = mesh_;
  const List tubes = closing_tubes(gaps, width);
  Groups groups(count_of(m.vertices));
  for (const int v : tubes) {
    for (const int w : m.widened({v}, 2)) {
      if (std::binary_search(tubes.begin(), tubes.end(), w) && gaps[w].region == gaps[v].region)
        groups.join(v, w);
    }
  }
  std::map<int, List> members;
  for (const int v : tubes) members[groups.of(v)].push_back(v);
  for (auto& [first, tube] : members) {
    std::stable_sort(tube.begin(), tube.end(),
                     [&](int a, int b) { return gaps[a].width < gaps[b].width; });
    Scar scar{m.x(tube[0]) + 0.5 * gaps[tube[0]].chord,
              gaps[tube[0]].region,
              -1,
              false,
              {m.vertices[tube[0]].origin},
              {}};
    open(scar);
    for (const int v : tube) {
      if (!m.is_alive(v) || m.vertices[v].loose) continue;
      const Gap gap = gap_at(m, v, 2 * gaps[v].width);
      if (gap.region == scar.region && is_tube(v, gap)) cut(v, gap);
    }
    if (m.changed.empty()) continue;
    m.changed.insert(m.changed.end(), tube.begin(), tube.end());
    heal(scar);
  }
}

// The region between two triangles that have nearly closed on an edge, with their wings; or -1.
int Surgeon::wedge_at(int a, int b, double cosine, int& c, int& d) const {
  const Mesh& m = mesh_;
  const List faces = m.at_edge(a, b);
  const Vec along = unit(m.x(b) - m.x(a));
  for (const int s : faces) {
    for (const int t : faces) {
      const Triangle& one = m.triangles[s];
      c = one.wing(a, b), d = m.triangles[t].wing(a, b);
      const Vec ours = unit(across(m.x(c) - m.x(a), along)),
                theirs = unit(across(m.x(d) - m.x(a), along));
      if (s < t && dot(ours, theirs) > cosine)
        return dot(theirs, one.normal) > 0 ? one.front : one.behind;
    }
  }
  return -1;
}

// Close a wedge by one pair of triangles if it is too thin to keep, and otherwise resolve it
// better.
bool Surgeon::zip(int a, int b, int region) {
  Mesh& m = mesh_;
  int c = 0, d = 0;
  if (region < 0 || wedge_at(a, b, m.tuning.scar_wedge, c, d) != region) return false;
  const Vec up = unit(area_vector(m.corners({a, b, c})));
  const bool is_thin = std::abs(dot(m.x(d) - m.x(c), up)) < m.tuning.thinnest * aim_.floor;
  if ((is_thin || (is_held(c) && is_held(d))) && snap({{c, d}})) return true;
  const auto [from, to] = std::max(
      {Pair(a, b), Pair(a, c), Pair(b, c), Pair(a, d), Pair(b, d)},
      [&](auto& p, auto& q) { return m.length(p.first, p.second) < m.length(q.first, q.second); });
  if (m.length(from, to) < m.tuning.long_edge * aim_.floor || m.count() + 4 > aim_.limit)
    return false;
  Edit edit(m);
  const int middle = divide(m, edit, from, to, 0.5);
  if (!edit.keep()) return false;
  m.vertices[middle].size = std::max(aim_.floor, m.length(from, middle) / 2), grade(m, {middle});
  return true;
}

// The same for the cusp at which two rims meet, whose triangles need be no wedge.
bool Surgeon::zip_rim(int v, int region) {
  const Mesh& m = mesh_;
  std::vector<Spoke> rims = m.spokes(v);
  rims.erase(std::remove_if(rims.begin(), rims.end(), [](auto& s) { return s.count != 1; }),
             rims.end());
  if (rims.size() != 2) return false;
  const Triangle& one = m.triangles[rims[0].first];
  const Vec ours = m.x(rims[0].to) - m.x(v), theirs = m.x(rims[1].to) - m.x(v);
  return dot(unit(ours), unit(theirs)) > m.tuning.scar_wedge &&
         region == (dot(theirs, one.normal) > 0 ? one.front : one.behind) &&
         norm(ours - theirs) < m.tuning.thinnest * aim_.floor && snap({{rims[0].to, rims[1].to}});
}

// Follow what has just changed with zips and ordinary edits, until nothing is left to close.
void Surgeon::heal(Scar& scar) {
  Mesh& m = mesh_;
  Editor editor(m, aim_);
  editor.squeezed = scar.region;
  drop_specks(List(m.changed));  // one that is tangled would be refined without end
  List work = m.changed;
  // Edits reopen wedges, so closing must outpace them: it goes on while the vertices get fewer.
  for (int idle = 0, fewest = m.count(); idle < m.tuning.rounds && !work.empty(); ++idle) {
    const int first = count_of(m.vertices);
    m.changed = work = m.widened(work, 0);
    for (int i = 0; i < count_of(m.changed); ++i) {
      const int v = m.changed[i];
      for (const Spoke& spoke : m.spokes(v)) zip(v, spoke.to, scar.region);
      zip_rim(v, scar.region);
    }
    const bool has_zipped = m.changed.size() > work.size();
    for (const int v : m.changed = m.widened(m.changed, 0)) {
      m.vertices[v].loose = true, scar.vertices.push_back(v);
      if (!(scar.is_fold && m.is_junction(v))) m.vertices[v].motion = {};  // a face may be closing
    }
    for (const int v : work = m.widened(m.changed)) m.vertices[v].active = true;
    work = editor.improve(work);
    for (int v = first; v < count_of(m.vertices); ++v) {
      if (m.vertices[v].loose) scar.vertices.push_back(v);
    }
    work.insert(work.end(), scar.vertices.begin(), scar.vertices.end());
    work.erase(
        std::remove_if(work.begin(), work.end(), [&](int v) { return !m.vertices[v].loose; }),
        work.end());
    if (!has_zipped && idle > 0) break;
    if (m.count() < fewest) idle = 0;
    fewest = std::min(fewest, m.count());
  }
  drop_specks(scar.vertices);
  scar.vertices = m.widened(scar.vertices, 0);
  scar.euler += m.added_euler, scar.energy += m.added_energy;
  scars_.push_back(scar), m.ruptures.clear();
}

// Scars that have grown together are one.
std::vector<Scar> Surgeon::scars() const {
  std::vector<Scar> all = scars_, found;
  Groups groups(count_of(all));
  std::map<Pair, int> owners;
  for (int i = 0; i < count_of(all); ++i) {
    for (int& v : all[i].vertices) v = mesh_.heir_of(v);
    for (const int v : mesh_.widened(all[i].vertices))
      groups.join(i, owners.try_emplace({v, all[i].region}, i).first->second);
  }
  List places(all.size());
  for (int i = 0; i < count_of(all); ++i) {
    if (groups.of(i) == i) {
      places[i] = count_of(found), found.push_back(all[i]);
      continue;
    }
    Scar& first = found[places[groups.of(i)]];
    first.euler += all[i].euler, first.energy += all[i].energy;
    first.vertices.insert(first.vertices.end(), all[i].vertices.begin(), all[i].vertices.end());
  }
  for (Scar& scar : found) scar.region = mesh_.has_closed_a_tube(scar) ? 0 : scar.region;
  return found;
}

// Flakes, beads and bubbles that have come loose from a scar, and are too small to keep.
void Surgeon::drop_specks(const List& vertices) {
  Mesh& m = mesh_;
  std::array<std::set<int>, 2> walked;  // from within the material, and along the surface
  for (const int v : m.widened(vertices, 0)) {
    const bool is_on_surface = m.bounds(v, 0);
    std::set<int>& seen = walked[is_on_surface ? 1 : 0];
    if (!m.is_alive(v) || seen.count(v) > 0) continue;
    List piece{v};
    std::set<int> own{v};
    bool is_between_grains = false;
    double left = m.tuning.speck * aim_.floor * aim_.floor;
    for (int i = 0; i < count_of(piece) && left > 0; ++i) {
      for (const int t : m.stars[piece[i]]) {
        const Triangle& face = m.triangles[t];
        if (is_on_surface && face.front != 0) continue;  // a bubble may sit on a boundary
        left -= norm(face.area) / 3,
            is_between_grains = is_between_grains || m.is_junction(piece[i]);
        for (const int w : face.v) {
          if (own.insert(w).second) piece.push_back(w);
        }
      }
    }
    seen.merge(own);
    // Such a pore may have much of its shrinking before it, so it is kept down to half the area.
    if (is_between_grains) left -= m.tuning.speck * aim_.floor * aim_.floor / 2;
    if (left <= 0 || !contract(piece)) continue;
    const List heirs = m.widened(vertices, 0);
    if (!heirs.empty() && !m.is_alive(v) && m.vertices[v].heir < 0) m.vertices[v].heir = heirs[0];
  }
}

void Surgeon::blunt_wedges() {
  Mesh& m = mesh_;
  for (int a = 0; a < count_of(m.vertices); ++a) {
    const auto is_level = [&](int t) {
      return dot(m.triangles[t].normal, m.triangles[m.stars[a][0]].normal) > m.tuning.wedge;
    };
    if (std::all_of(m.stars[a].begin(), m.stars[a].end(), is_level)) continue;
    for (const Spoke& spoke : m.spokes(a)) {
      const int b = spoke.to;
      if (m.vertices[a].loose) break;
      const List faces = m.at_edge(a, b);
      int c = 0, d = 0;
      const int region = wedge_at(a, b, m.tuning.wedge, c, d);
      // A sliver that has rolled over is for the ordinary edits.
      if (region < 0 || faces.size() != 2 ||
          std::min(m.sine(faces[0]), m.sine(faces[1])) < aim_.needed.sine / 2)
        continue;
      Scar scar{mix(m.x(a), m.x(b), 0.5), region, -1, false, {m.vertices[a].origin}, {}};
      open(scar);
      m.changed = {a, b};
      heal(scar);
    }
  }
}

int Surgeon::drop_grains(bool with_pores) {
  Mesh& m = mesh_;
  const double unit_area = aim_.floor * aim_.floor, most = m.tuning.speck * unit_area;
  const auto before = [&](int v) { return m.x(v) - m.vertices[v].motion; };
  int count = 0;
  for (int v = 0, given = count_of(m.vertices); v < given; ++v) {
    for (const int region : m.regions_at(v)) {
      List piece{v};
      double area = 0, loss = 0, volume = 0;
      Vec opening;  // that the planes close
      unsigned planes = 0;
      bool has_boundary = false;
      for (int i = 0; i < count_of(piece) && area < most; ++i) {
        planes |= m.vertices[piece[i]].planes;
        for (const int t : m.stars[piece[i]]) {
          const Triangle& own = m.triangles[t];
          if (!own.bounds(region)) continue;
          const Vec was = area_vector({before(own.v[0]), before(own.v[1]), before(own.v[2])});
          const Vec out = (own.behind == region ? 1.0 : -1.0) * own.area;
          area += norm(out) / 3, loss += (norm(was) - norm(out)) / 3;
          volume += dot(m.x(own.v[0]) - m.x(v), out), opening += out;
          has_boundary = has_boundary || own.front != 0 || m.is_junction(piece[i]);
          for (const int w : own.v) {
            if (w < v) area = infinity;  // each piece is judged from its first vertex
            if (!holds(piece, w)) piece.push_back(w);
          }
        }
      }
      if (!(area < most && has_boundary)) continue;
      volume = (volume + dot(m.x(v) - m.planes.onto(m.x(v), planes), opening)) / 9;
      // What lies around a speck has a negative volume too, but is no speck.
      const bool is_flat = std::abs(volume) < m.tuning.most_shift * area * aim_.floor / 2;
      const bool is_small = area < std::max(m.tuning.least_grain * unit_area, 2 * loss);
      const bool shrinks = loss > 0 && (region != 0 || with_pores);
      count += (is_flat || (is_small && shrinks)) && contract(piece) ? 1 : 0;
    }
  }
  return count;
}

// To their middle; or if that makes a crossing, to one of them.
bool Surgeon::contract(const List& vertices) {
  Mesh& m = mesh_;
  if (vertices.empty()) return false;
  const List around = m.widened(vertices);
  std::vector<Vec> places{m.x(vertices[0])};
  for (const int v : vertices) {
    places[0] += (1.0 / count_of(vertices)) * (m.x(v) - m.x(vertices[0]));
    if (count_of(places) <= m.tuning.rounds) places.push_back(m.x(v));
  }
  return std::any_of(places.begin(), places.end(), [&](const Vec& place) {
    Edit edit(m);
    for (int i = 1; i < count_of(vertices); ++i) edit.merge(vertices[0], vertices[i], place);
    return resolve(m, edit, around, m.tuning.parting * aim_.floor) && edit.keep();
  });
}

}  // namespace asd
