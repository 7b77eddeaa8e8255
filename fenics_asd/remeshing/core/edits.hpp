// The four local edits, and rounds of them that bring a mesh up to an aim.
#pragma once

#include <map>
#include <string>

#include "mesh.hpp"

namespace asd {

// Where a triangle or an edge stops being acceptable. The lengths are shares of the local size.
struct Limits {
  double sine = 0, shortest = 0, longest = infinity;
};

struct Aim {
  double nominal = infinity, floor = 0;  // the largest size that counts, and the least
  double crease = -1;                    // the cosine below which an edge is a crease
  double spare = 0;             // shorter edges than this share of the size go, where it is flat
  double turn = infinity;       // the angle that the normal may turn along an edge of that size
  Limits goal;                  // what the edits go on to
  Limits needed;                // beyond these, an edit may cost what it must
  double allowance = infinity;  // the energy that the other edits may still add
  int limit = 0;                // on the number of triangles
};

class Editor {
 public:
  Editor(Mesh& mesh, const Aim& aim) : mesh_(mesh), aim_(aim) {}

  // Each says whether it was made.
  bool split(int a, int b);
  bool collapse(int a, int b);
  bool flip(int a, int b);
  bool smooth(int v);

  // The ends of the edges that are beyond these limits; and of those that are to spare.
  [[nodiscard]] List faulty(const Limits& limits) const;
  [[nodiscard]] List spare() const;
  // From an edge's middle to a smooth surface, or a smooth line, through the vertices.
  [[nodiscard]] Vec bulge(int a, int b) const;
  // Rounds of edits among the active vertices, starting at these. Gives all that they changed.
  List improve(List work);

  std::map<std::string, int> counts;
  int squeezed = -1;  // in a scar: the region whose tubes of three edges round may be cut

 private:
  struct Side {
    int a, b;
    double length, size, longest, sine;  // the last two are of its triangle
  };
  [[nodiscard]] Side side(int t, int a, int b) const;
  [[nodiscard]] bool is_crushed(const Side& side, const Limits& limits) const;
  [[nodiscard]] bool is_spare(const Side& side) const;
  [[nodiscard]] bool is_feature(int v, const Spoke& spoke) const;
  [[nodiscard]] List features(int v) const;
  [[nodiscard]] bool may_slide(int v, int to, bool is_blurred) const;
  [[nodiscard]] bool is_shrinking(int a, int b) const;
  [[nodiscard]] bool is_closing(const Side& side) const;
  [[nodiscard]] bool may_change_topology(int a, int b) const;
  [[nodiscard]] Limits poor() const;
  bool place(int a, int b, bool crushed, Vec& best) const;
  bool pay(Edit& edit, int v, bool needed, const char* kind);
  bool flatten(int t, int a, int b);
  template <class Rank, class Act>
  void for_edges(const List& work, Rank rank, Act act);

  Mesh& mesh_;
  Aim aim_;
};

// Put a new vertex on an edge, this share of the way along and then moved. Gives the vertex.
int divide(Mesh& mesh, Edit& edit, int a, int b, double share, const Vec& shift = {});
// About the angle between the normals at an edge's ends.
double turn(const Mesh& mesh, int a, int b);
// Lower the sizes around these vertices until they grow no faster than the gradation allows.
void grade(Mesh& mesh, const List& from);

}  // namespace asd
