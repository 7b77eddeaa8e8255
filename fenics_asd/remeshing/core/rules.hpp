// What Python tells the core: the planes, the energy, and the numbers of `tuning.py`.
#pragma once

#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "vectors.hpp"

namespace asd {

// `tuning.py` gives the value of each, and the reason for it.
struct Tuning {
  std::function<double(const char*)> get;
  double gradation = get("GRADATION"), opposed = get("OPPOSED"), wedge = get("WEDGE");
  double poor_sine = get("POOR_SINE"), good_sine = get("GOOD_SINE");
  double short_edge = get("SHORT_EDGE"), long_edge = get("LONG_EDGE");
  double alignment = get("ALIGNMENT"), loose_alignment = get("LOOSE_ALIGNMENT");
  double smooth_alignment = get("SMOOTH_ALIGNMENT"), least_slide = get("LEAST_SLIDE");
  double flip_gain = get("FLIP_GAIN"), most_shift = get("MOST_SHIFT");
  double worsening = get("WORSENING"), degenerate = get("DEGENERATE_SINE");
  double rounds = get("ROUNDS"), holds = get("HOLDS"), parting = get("PARTING");
  double tube_radius = get("TUBE_RADIUS"), tube_balance = get("TUBE_BALANCE");
  double doubt = get("DOUBT"), speck = get("SPECK"), scar_wedge = get("SCAR_WEDGE");
  double least_grain = get("LEAST_GRAIN");
  double thinnest = get("THINNEST"), scar_radius = get("SCAR_RADIUS");
};

// The faces of a box, numbered by axis and the lower first. A set of them is a mask of bits.
struct Planes {
  std::array<double, 6> bounds{};  // infinite where there is no plane

  [[nodiscard]] double depth(const Vec& x, int face) const {
    return (x[face / 2] - bounds[face]) * (face % 2 == 0 ? 1 : -1);
  }
  [[nodiscard]] Vec onto(Vec x, unsigned faces) const {
    for (int face = 0; face < 6; ++face) {
      if (has(faces, face)) x[face / 2] = bounds[face];
    }
    return x;
  }
  static bool has(unsigned faces, int face) { return (faces & (1U << face)) != 0; }
  // What is left of a direction for a vertex that slides in these planes.
  static Vec along(const Vec& direction, unsigned faces) { return Planes().onto(direction, faces); }
  // The share of a vertex that is not its mirror images'.
  static double share(unsigned faces) { return faces == 0 ? 1 : share(faces & (faces - 1)) / 2; }
};

// γ of the free surface, turned for each grain; the boundaries' energies; and the wetting.
struct Energy {
  std::vector<double> table;  // γ on a grid over each face of a cube; empty if γ = 1
  int side = 0;
  double sigma = 0, boundary = 1;
  std::map<int, Corners> axes;  // the rows turn a normal into the grain's own frame
  std::map<std::pair<int, int>, double> boundaries;  // those that differ from `boundary`

  [[nodiscard]] double operator()(const Vec& area, int behind, int front) const {
    if (front != 0) {
      const auto own = boundaries.find({behind, front});
      return norm(area) * (own == boundaries.end() ? boundary : own->second);
    }
    const auto turn = axes.find(behind);
    Vec n = area;
    for (int k = 0; k < 3 && turn != axes.end(); ++k) n[k] = dot(turn->second[k], area);
    return norm(area) * gamma(n) - sigma * area[2];
  }

  [[nodiscard]] double gamma(const Vec& n) const {
    int k = std::abs(n[1]) > std::abs(n[0]) ? 1 : 0;
    k = std::abs(n[2]) > std::abs(n[k]) ? 2 : k;
    if (table.empty() || !std::isnormal(norm(n))) return 1;
    const double u = (n[(k + 1) % 3] / std::abs(n[k]) + 1) / 2 * (side - 1);
    const double v = (n[(k + 2) % 3] / std::abs(n[k]) + 1) / 2 * (side - 1);
    const int i = std::min(static_cast<int>(u), side - 2);
    const int j = std::min(static_cast<int>(v), side - 2);
    const auto row = [&](int at) {
      const int first = ((2 * k + (n[k] > 0 ? 1 : 0)) * side + at) * side + j;
      return table[first] + (v - j) * (table[first + 1] - table[first]);
    };
    return row(i) + (u - i) * (row(i + 1) - row(i));
  }
};

}  // namespace asd
