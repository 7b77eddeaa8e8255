// The core as Python sees it. Everything that comes in is checked here.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "junctions.hpp"
#include "surgery.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace asd {
namespace {

template <class T, ptrdiff_t... Shape>
using Input = nb::ndarray<const T, nb::shape<Shape...>, nb::c_contig, nb::device::cpu>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

void require(bool condition, const char* fault) {
  if (!condition) throw std::invalid_argument(fault);
}

// Squares and fourth powers of lengths must stay finite.
template <class Array>
void require_numbers(const Array& array, size_t rows, const char* fault) {
  const auto is_number = [](double value) { return std::abs(value) < 1e60; };
  require(
      array.shape(0) == rows && std::all_of(array.data(), array.data() + array.size(), is_number),
      fault);
}

template <class T, class Value>
nb::object table(size_t rows, size_t columns, Value value) {
  auto values = std::make_unique<std::vector<T>>();
  values->reserve(rows * std::max<size_t>(columns, 1));
  for (size_t i = 0; i < rows; ++i) {
    for (size_t k = 0; k < std::max<size_t>(columns, 1); ++k)
      values->push_back(value(static_cast<int>(i), static_cast<int>(k)));
  }
  T* data = values->data();
  const nb::capsule owner(values.release(),
                          [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  const std::array<size_t, 2> shape{rows, columns};
  return nb::ndarray<nb::numpy, T>(data, columns == 0 ? 1 : 2, shape.data(), owner).cast();
}

// A mesh, the names of its attributes, and the gaps of its latest search.
struct NamedMesh : Mesh {
  using Mesh::Mesh;
  std::vector<std::string> names;
  std::vector<Gap> gaps;

  [[nodiscard]] int vertex(int v) const {
    require(v >= 0 && v < count_of(vertices), "there is no such vertex");
    return v;
  }
  [[nodiscard]] List living(const List& list) const {
    for (const int v : list) std::ignore = vertex(v);
    return widened(list, 0);
  }
};

void make(NamedMesh* place, const Input<double, -1, 3>& points,
          const Input<int64_t, -1, 3>& triangles, const Input<int64_t, -1, 2>& regions,
          const std::array<double, 6>& bounds, const nb::object& tuning,
          std::shared_ptr<const Energy> energy, const Input<double, -1, 3>& motion,
          const Input<double, -1>& potential,
          const std::map<std::string, Input<double, -1>>& attributes) {
  const size_t count = points.shape(0);
  require(std::max(count, triangles.shape(0)) < 100'000'000, "the mesh is too large");
  require_numbers(points, count, "the points must be finite");
  require_numbers(motion, count, "the motion needs three numbers for each point");
  require_numbers(potential, count, "the potential needs a number for each point");
  require(regions.shape(0) == triangles.shape(0), "each triangle needs two regions");
  NamedMesh mesh(Tuning{[&](const char* name) { return nb::cast<double>(tuning.attr(name)); }});
  for (int face = 0; face < 6; face += 2)
    require(bounds[face] < bounds[face + 1], "the planes hold no space");
  mesh.planes.bounds = bounds, mesh.energy = std::move(energy), mesh.width = count_of(attributes);
  for (const auto& [name, values] : attributes) {
    require_numbers(values, count, "an attribute needs a number for each point");
    mesh.names.push_back(name);
  }
  for (size_t v = 0; v < count; ++v) {
    Vertex& own = mesh.vertices.emplace_back();
    own.x = {points(v, 0), points(v, 1), points(v, 2)}, own.origin = static_cast<int>(v);
    own.motion = {motion(v, 0), motion(v, 1), motion(v, 2)}, own.potential = potential(v);
    for (const auto& [name, values] : attributes) mesh.attributes.push_back(values(v));
  }
  const auto number = [](int64_t value, size_t limit, const char* fault) {
    require(value >= 0 && static_cast<size_t>(value) < limit, fault);
    return static_cast<int>(value);
  };
  for (size_t t = 0; t < triangles.shape(0); ++t) {
    Triangle& own = mesh.triangles.emplace_back();
    for (int i = 0; i < 3; ++i)
      own.v[i] = number(triangles(t, i), count, "a triangle names no point");
    own.behind = number(regions(t, 0), 1U << 31U, "a region is out of range");
    own.front = number(regions(t, 1), 1U << 31U, "a region is out of range");
    require(own.v[0] != own.v[1] && own.v[1] != own.v[2] && own.v[2] != own.v[0],
            "a triangle repeats a point");
    require(own.behind != own.front, "a triangle has one region on both sides");
  }
  mesh.poll = [] {
    const nb::gil_scoped_acquire lock;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  };
  mesh.connect();
  new (place) NamedMesh(std::move(mesh));
}

// Vertices keep their numbers, so those that have gone are listed too.
nb::dict arrays(const NamedMesh& m) {
  const size_t count = m.vertices.size();
  std::vector<const Triangle*> living;
  for (const Triangle& own : m.triangles) {
    if (own.alive) living.push_back(&own);
  }
  nb::dict found, attributes;
  found["points"] = table<double>(count, 3, [&](int v, int k) { return m.x(v)[k]; });
  found["motion"] = table<double>(count, 3, [&](int v, int k) { return m.vertices[v].motion[k]; });
  found["potential"] = table<double>(count, 0, [&](int v, int) { return m.vertices[v].potential; });
  found["origins"] = table<int64_t>(count, 0, [&](int v, int) { return m.vertices[v].origin; });
  found["triangles"] =
      table<int64_t>(living.size(), 3, [&](int t, int k) { return living[t]->v[k]; });
  found["regions"] = table<int64_t>(living.size(), 2, [&](int t, int k) {
    return k == 0 ? living[t]->behind : living[t]->front;
  });
  for (int k = 0; k < m.width; ++k) {
    attributes[m.names[k].c_str()] =
        table<double>(count, 0, [&](int v, int) { return m.attributes[v * m.width + k]; });
  }
  found["attributes"] = attributes;
  return found;
}

// For each vertex: its area, its longest edge, the greatest curvature along an edge, and the least
// cosine between two triangles of one sheet.
nb::object shapes(const NamedMesh& m) {
  std::vector<std::array<double, 4>> found(m.vertices.size(), {0, 0, 0, 1});
  std::vector<Vec> normals(found.size());
  for (int v = 0; v < count_of(found); ++v) {
    if (m.is_alive(v) && !m.is_junction(v)) normals[v] = m.normal(v);
  }
  for (int v = 0; v < count_of(found); ++v) {
    auto& [area, longest, curvature, cosine] = found[v];
    for (const int t : m.stars[v]) area += norm(m.triangles[t].area) / 3;
    for (const Spoke& spoke : m.spokes(v)) {
      const double length = m.length(v, spoke.to);
      longest = std::max(longest, length);
      if (spoke.count == 2)
        cosine = std::min(cosine,
                          dot(m.triangles[spoke.first].normal, m.triangles[spoke.second].normal));
      if (length == 0 || normals[v] == Vec() || normals[spoke.to] == Vec()) continue;
      const unsigned planes = m.vertices[v].planes | m.vertices[spoke.to].planes;
      const double angle =
          planes == 0 ? norm(normals[v] - normals[spoke.to]) : turn(m, v, spoke.to);
      curvature = std::max(curvature, angle / length);
    }
  }
  return table<double>(found.size(), 4, [&](int v, int k) { return found[v][k]; });
}

// The least sine of an angle, and the shortest and the longest edge.
std::array<double, 3> extremes(const NamedMesh& m) {
  std::array<double, 3> found{1, infinity, 0};
  for (int t = 0; t < count_of(m.triangles); ++t) {
    if (!m.triangles[t].alive) continue;
    const auto [a, b, c] = m.triangles[t].v;
    const auto [least, most] = std::minmax({m.length(a, b), m.length(b, c), m.length(c, a)});
    found = {std::min(found[0], m.sine(t)), std::min(found[1], least), std::max(found[2], most)};
  }
  return found;
}

// Negative where material lies between.
nb::object find_gaps(NamedMesh& m, double reach, double wide) {
  require(reach > 0, "the reach must be positive");
  {
    const nb::gil_scoped_release unlock;
    m.gaps = gaps_of(m, reach, wide);
  }
  return table<double>(m.gaps.size(), 0, [&](int v, int) {
    return m.gaps[v].width * (m.gaps[v].region > 0 ? -1 : 1);
  });
}

nb::object set_sizes(NamedMesh& m, const Input<double, -1>& sizes) {
  require_numbers(sizes, m.vertices.size(), "each point needs a size");
  List steep;
  for (int v = 0; v < count_of(m.vertices); ++v) {
    require(sizes(v) > 0, "the sizes must be positive");
    m.vertices[v].size = sizes(v), steep.push_back(v);
  }
  grade(m, steep);
  return table<double>(m.vertices.size(), 0, [&](int v, int) { return m.vertices[v].size; });
}

template <class Worker>
struct With : Worker {
  NamedMesh& mesh;
  With(NamedMesh& own, const Aim& aim) : Worker(own, aim), mesh(own) {
    require(aim.floor > 0 && aim.floor < infinity, "the floor must be positive");
    require(own.vertices.empty() || own.vertices[0].size < infinity, "the mesh has no sizes yet");
  }
};

}  // namespace
}  // namespace asd

NB_MODULE(_fenics_asd_core, module) {  // NOLINT
  using namespace asd;
  const auto point = [](const Vec& x) { return std::array<double, 3>(x); };
  nb::class_<Energy>(module, "Energy")
      .def("__init__",
           [](Energy* place, const Input<double, 6, -1, -1>& gamma, double sigma, double boundary,
              const std::map<int, std::array<double, 9>>& axes, std::map<Pair, double> boundaries) {
             require_numbers(gamma, 6, "the table must be finite");
             require(gamma.shape(1) == gamma.shape(2) && gamma.shape(1) != 1,
                     "the table must be square");
             Energy energy{{gamma.data(), gamma.data() + gamma.size()},
                           static_cast<int>(gamma.shape(1)),
                           sigma,
                           boundary,
                           {},
                           std::move(boundaries)};
             for (const auto& [grain, a] : axes)
               energy.axes[grain] = {Vec(a[0], a[1], a[2]), Vec(a[3], a[4], a[5]),
                                     Vec(a[6], a[7], a[8])};
             new (place) Energy(std::move(energy));
           });
  nb::class_<Limits>(module, "Limits").def(nb::init<double, double, double>());
  nb::class_<Aim>(module, "Aim")
      .def(nb::init<double, double, double, double, double, Limits, Limits, double, int>(),
           "nominal"_a, "floor"_a, "crease"_a, "spare"_a, "turn"_a, "goal"_a, "needed"_a,
           "allowance"_a, "limit"_a);
  nb::class_<Contact>(module, "Contact")
      .def_ro("vertex", &Contact::a)
      .def_ro("other", &Contact::b)
      .def_ro("plane", &Contact::plane)
      .def_ro("is_fold", &Contact::is_fold)
      .def_prop_ro("place", [point](const Contact& own) { return point(own.place); });
  nb::class_<Scar>(module, "Scar")
      .def_ro("region", &Scar::region)
      .def_ro("plane", &Scar::plane)
      .def_ro("is_fold", &Scar::is_fold)
      .def_ro("origins", &Scar::origins)
      .def_ro("vertices", &Scar::vertices)
      .def_ro("euler", &Scar::euler)
      .def_ro("energy", &Scar::energy)
      .def_prop_ro("place", [point](const Scar& own) { return point(own.place); });

  nb::class_<NamedMesh>(module, "Mesh")
      .def("__init__", &make)
      .def("arrays", &arrays)
      .def("shapes", &shapes)
      .def("move_to",
           [](NamedMesh& m, const Input<double, -1, 3>& points) {
             require_numbers(points, m.vertices.size(), "each point needs a place");
             for (int v = 0; v < count_of(m.vertices); ++v)
               m.nudge(v, {points(v, 0), points(v, 1), points(v, 2)}, true);
           })
      .def("extremes", &extremes)
      .def("find_gaps", &find_gaps)
      .def("set_sizes", &set_sizes)
      .def(
          "crossings", [](const NamedMesh& m) { return crossings(m); }, Unlocked())
      .def(
          "give_back", [](NamedMesh& m) { return give_back(m); }, Unlocked())
      .def(
          "part_junctions", [](NamedMesh& m, double step) { return part_junctions(m, step); },
          Unlocked())
      .def_ro("ruptures", &Mesh::ruptures)
      .def_ro("added_energy", &Mesh::added_energy);

  using Edits = With<Editor>;
  const auto on_edge = [](bool (Editor::*edit)(int, int)) {
    return [edit](Edits& e, int a, int b) {
      return e.mesh.vertex(a) != e.mesh.vertex(b) && (e.*edit)(a, b);
    };
  };
  nb::class_<Edits>(module, "Editor")
      .def(nb::init<NamedMesh&, const Aim&>(), nb::keep_alive<1, 2>())
      .def("split", on_edge(&Editor::split))
      .def("collapse", on_edge(&Editor::collapse))
      .def("flip", on_edge(&Editor::flip))
      .def("smooth", [](Edits& e, int v) { return e.smooth(e.mesh.vertex(v)); })
      .def("faulty", [](const Edits& e, const Limits& limits) { return e.faulty(limits); })
      .def("bulges",
           [](const Edits& e) {
             return table<double>(e.mesh.vertices.size(), 0, [&](int v, int) {
               double most = 0;
               for (const Spoke& spoke : e.mesh.spokes(v))
                 most = std::max(most, dot(e.bulge(v, spoke.to), e.mesh.normal(v)));
               return most;
             });
           })
      .def("spare", [](const Edits& e) { return e.spare(); })
      .def(
          "improve",
          [](Edits& e, const List& around, int rings) {
            const List active = e.mesh.widened(e.mesh.living(around), rings);
            for (Vertex& own : e.mesh.vertices) own.active = own.loose = false;
            for (const int v : active) e.mesh.vertices[v].active = true;
            e.improve(active);
            return e.counts;
          },
          Unlocked());

  using Surgery = With<Surgeon>;
  nb::class_<Surgery>(module, "Surgeon")
      .def(nb::init<NamedMesh&, const Aim&>(), nb::keep_alive<1, 2>())
      .def(
          "find_contacts", [](Surgery& s) { return s.find_contacts(s.mesh.gaps); }, Unlocked())
      .def(
          "hold_back", [](Surgery& s) { return s.hold_back(s.mesh.gaps); }, Unlocked())
      .def(
          "join_contacts",
          [](Surgery& s, const std::vector<Contact>& contacts) {
            for (const Contact& each : contacts) std::ignore = s.mesh.living({each.a, each.b});
            return s.join_contacts(contacts);
          },
          Unlocked())
      .def(
          "closing_tubes",
          [](const Surgery& s, double width) { return s.closing_tubes(s.mesh.gaps, width); },
          Unlocked())
      .def(
          "cut_tubes", [](Surgery& s, double width) { s.cut_tubes(s.mesh.gaps, width); },
          Unlocked())
      .def(
          "blunt_wedges", [](Surgery& s) { s.blunt_wedges(); }, Unlocked())
      .def(
          "drop_grains", [](Surgery& s, bool pores) { return s.drop_grains(pores); }, Unlocked())
      .def("contract",
           [](Surgery& s, const List& vertices) { return s.contract(s.mesh.living(vertices)); })
      .def_prop_ro("scars", [](const Surgery& s) { return s.scars(); });
}
