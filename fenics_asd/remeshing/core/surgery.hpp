// Changes of topology, all made of the local edits.
#pragma once

#include "edits.hpp"
#include "search.hpp"

namespace asd {

// Where a step took the surface through itself or through a plane.
struct Contact {
  int a, b;  // a vertex on either side
  int plane = -1;
  Vec place;
  bool is_fold = false;  // the two sides are neighbours
};

class Surgeon {
 public:
  Surgeon(Mesh& mesh, const Aim& aim) : mesh_(mesh), aim_(aim) {}

  // The gaps tell of sheets that have passed right through each other.
  std::vector<Contact> find_contacts(const std::vector<Gap>& gaps);
  // Take back as much of the last step, at the contacts, as clears them. Gives the volume moved,
  // which is infinite if they cannot be cleared.
  double hold_back(std::vector<Gap>& gaps);
  // Join the two sides of each contact, or smooth out its fold. Gives those that are left apart.
  std::vector<Contact> join_contacts(const std::vector<Contact>& contacts);
  // Vertices on tubes that are closing, and narrower than this or held back. Their gaps must be
  // known.
  [[nodiscard]] List closing_tubes(const std::vector<Gap>& gaps, double width) const;
  void cut_tubes(const std::vector<Gap>& gaps, double width);
  // Fill the tips of crevices, and blunt blades.
  void blunt_wedges();
  // Contract the grains, or pieces of one, that have shrunk too far to keep; and perhaps the
  // pores between grains. Gives their number.
  int drop_grains(bool with_pores);
  // Draw vertices together into one, so that whatever they alone bound vanishes.
  bool contract(const List& vertices);

  [[nodiscard]] std::vector<Scar> scars() const;

 private:
  [[nodiscard]] bool is_held(int v) const { return v < count_of(held_) && held_[v]; }
  [[nodiscard]] bool is_tube(int v, const Gap& gap) const;
  [[nodiscard]] bool has_passed(int v, int t) const;
  [[nodiscard]] int wedge_at(int a, int b, double cosine, int& c, int& d) const;
  bool join(const Contact& contact);
  bool untangle(List vertices);
  void refine(const Vec& place, double radius);
  bool snap(const std::vector<Pair>& pairs);
  bool bridge(Scar& scar, double radius);
  bool land(Scar& scar, const Contact& contact);
  bool cut(int v, const Gap& gap);
  bool zip(int a, int b, int region);
  bool zip_rim(int v, int region);
  void open(Scar& scar);
  void heal(Scar& scar);
  void drop_specks(const List& vertices);

  Mesh& mesh_;
  Aim aim_;
  std::vector<Scar> scars_;
  std::vector<Contact> contacts_;
  std::vector<Pair> passed_;  // vertices, and the triangles that they went through
  std::vector<Vec> before_;   // where the vertices were before the step
  std::vector<bool> held_;
};

// Move the vertices around each edit along their normals, until each region has its volume back.
// Gives what the material as a whole still lacks.
double give_back(Mesh& mesh);

}  // namespace asd
