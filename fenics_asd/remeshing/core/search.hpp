// Where the surface crosses itself, and how far each vertex is from a part that faces it.
#pragma once

#include "mesh.hpp"

namespace asd {

using Pair = std::pair<int, int>;

// Triangles that touch or pass through each other, beyond the corners that they share.
std::vector<Pair> crossings(const Mesh& mesh);
// Those of these vertices' triangles alone.
std::vector<Pair> crossings(const Mesh& mesh, const List& vertices);

struct Gap {
  double width;
  Vec chord;                      // to the nearest point that faces the other way
  int triangle = -1, plane = -1;  // that lies on a triangle, or is the vertex's image in a plane
  int region = -1;                // what lies between
};
Gap gap_at(const Mesh& mesh, int v, double reach);
// For all vertices. One that lies beside a `wide` gap takes its neighbour's width, without a
// search.
std::vector<Gap> gaps_of(const Mesh& mesh, double reach, double wide);

// The triangles that come within a distance of a point.
List triangles_near(const Mesh& mesh, const Vec& place, double radius);

}  // namespace asd
