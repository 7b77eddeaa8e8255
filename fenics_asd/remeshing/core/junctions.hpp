// Vertices at which more meets than should, and how they are parted.
#pragma once

#include "mesh.hpp"

namespace asd {

// How many regions and planes meet at a vertex, and the most triangles on one of its edges.
int count_regions(const Mesh& mesh, int v);
int most_sheets(const Mesh& mesh, int v);

// Whether a region touches itself or a plane there, or two surfaces meet at the vertex alone.
bool is_singular(const Mesh& mesh, int v);

// Part these vertices, and their neighbours, until none is singular; and further where the tensions
// pull that way. The copies are about `step` apart. False if one stays singular.
bool resolve(Mesh& mesh, Edit& edit, List vertices, double step);

// Part every junction of more than four regions that is unstable. Gives how many were.
int part_junctions(Mesh& mesh, double step);

}  // namespace asd
