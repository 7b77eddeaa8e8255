// Points, boxes and the geometry of single triangles.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace asd {

constexpr double infinity = std::numeric_limits<double>::infinity();

struct Vec : std::array<double, 3> {
  Vec(double x = 0, double y = 0, double z = 0) : array{x, y, z} {}  // NOLINT(*-explicit-*)
};
using Corners = std::array<Vec, 3>;

inline Vec operator+(const Vec& a, const Vec& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Vec operator-(const Vec& a, const Vec& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Vec operator*(double s, const Vec& a) { return {s * a[0], s * a[1], s * a[2]}; }
inline void operator+=(Vec& a, const Vec& b) { a = a + b; }
inline double dot(const Vec& a, const Vec& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double norm(const Vec& a) { return std::sqrt(dot(a, a)); }
inline Vec unit(const Vec& a) { return dot(a, a) > 0 ? (1 / norm(a)) * a : a; }
inline Vec mix(const Vec& a, const Vec& b, double share) { return a + share * (b - a); }
inline Vec cross(const Vec& a, const Vec& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
// The part of `a` that is perpendicular to a unit vector.
inline Vec across(const Vec& a, const Vec& direction) { return a - dot(a, direction) * direction; }

inline Vec area_vector(const Corners& c) { return 0.5 * cross(c[1] - c[0], c[2] - c[0]); }
inline Vec centroid(const Corners& c) { return c[0] + (1.0 / 3) * ((c[1] - c[0]) + (c[2] - c[0])); }

// The sine of the smallest angle, which lies between the two longest sides.
inline double smallest_sine(const Corners& c) {
  const Vec u = c[1] - c[0], v = c[2] - c[1], w = c[0] - c[2], n = cross(u, v);
  const double uu = dot(u, u), vv = dot(v, v), ww = dot(w, w);
  const double product = std::max({uu * vv, vv * ww, ww * uu});
  return product > 0 ? std::sqrt(dot(n, n) / product) : 0;
}

// How far along the segment from a to b its nearest point to p is.
inline double foot(const Vec& p, const Vec& a, const Vec& b) {
  const double square = dot(b - a, b - a);
  return square > 0 ? std::clamp(dot(p - a, b - a) / square, 0.0, 1.0) : 0;
}

inline Vec nearest_point(const Vec& p, const Corners& c, const Vec& normal) {
  Vec best = p - dot(p - c[0], normal) * normal;
  double least = infinity;
  for (int i = 0; i < 3; ++i) {
    const Vec &a = c[i], &b = c[(i + 1) % 3];
    if (dot(cross(b - a, p - a), normal) > 0) continue;
    const Vec q = mix(a, b, foot(p, a, b));
    if (dot(q - p, q - p) < least) least = dot(q - p, q - p), best = q;
  }
  return best;
}

struct Box {
  Vec low{infinity, infinity, infinity}, high{-infinity, -infinity, -infinity};

  void add(const Vec& p) { add(Box{p, p}); }
  void add(const Box& other) {
    for (int k = 0; k < 3; ++k) {
      low[k] = std::min(low[k], other.low[k]);
      high[k] = std::max(high[k], other.high[k]);
    }
  }
  [[nodiscard]] bool meets(const Box& o) const {
    return std::max({low[0] - o.high[0], low[1] - o.high[1], low[2] - o.high[2], o.low[0] - high[0],
                     o.low[1] - high[1], o.low[2] - high[2]}) <= 0;
  }
  [[nodiscard]] bool holds(const Box& o) const {
    return std::max({low[0] - o.low[0], low[1] - o.low[1], low[2] - o.low[2], o.high[0] - high[0],
                     o.high[1] - high[1], o.high[2] - high[2]}) <= 0;
  }
  [[nodiscard]] double squared_distance(const Vec& p) const {
    Vec out;
    for (int k = 0; k < 3; ++k) out[k] = std::max({low[k] - p[k], p[k] - high[k], 0.0});
    return dot(out, out);
  }
  // The least product of a vector in the box with this one.
  [[nodiscard]] double least_dot(const Vec& n) const {
    double sum = 0;
    for (int k = 0; k < 3; ++k) sum += std::min(n[k] * low[k], n[k] * high[k]);
    return sum;
  }
};

inline Box box_of(const Corners& c) {
  Box box{c[0], c[0]};
  box.add(c[1]), box.add(c[2]);
  return box;
}

}  // namespace asd
