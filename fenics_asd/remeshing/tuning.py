"""Every number that remeshing is tuned by, with its reason. The core reads its own from here."""

import math


def _cosine(degrees: float) -> float:
    return math.cos(math.radians(degrees))


# Sizes
NARROWEST = 0.6
"""Of the nominal size: the least width of a neck. What is finer lives for too short a time."""
BULK_SHARE = 0.25
"""Of the thickness 3V/A: the most that the narrowest width may be, so that a film is no neck."""
FLOOR = 0.4
"""Of the narrowest width: the least size, which puts eight edges round the narrowest neck."""
GRADATION = 0.4
"""The most that the size grows over a unit of distance, so that triangles stay well shaped."""
SLACK = 1.65
"""Of the nominal size: how far flat parts may stretch, since splitting them gains nothing."""
TURN = 0.45
"""The most that the normal turns along an edge: fourteen edges round a tube or a small body."""
CREASE_WIDTH = 2.5
"""In radii of curvature. A bend with no wall opposite within this is an edge, not a rim."""
CORNER_TURN, CORNER_SIZE = 0.25, 0.7
"""With a corner energy: the turn along an edge, down to edges of this much of its width. Coarser
meshes make facets of their own."""
VOXELS = 1.3
"""The least size for a scan, except on tubes that close: its voxels show nothing finer."""
SPARE_TRIANGLES = 10_000
"""Grading may add up to twice these, and an eighth of the rest: necks must not double the cost."""
ROOM = 0.6
"""Of the limit on triangles: what the sizes are planned for, since edges scatter around them."""

# The bulk's mesh
CELL = 1.4
"""Of the surface's edges: the most that a cell there measures when it is made."""
COARSE_CELL, FINE_CELL, FINE_SHARE = 2.4, 0.6, 0.03
"""In edges: the mesh is made anew if one vertex lies in a larger cell than the first, or this share
of the area in smaller ones than the second, which would see the vertices as points."""
SLOPE, SLOPES = 0.8, (0.15, 0.5)
"""How fast cells grow with the distance: this times √(edge / thickness), so that the far field's
error falls with the mesh size too; and within these bounds."""

# When to repair
ALARM_SINE, ALARM_SHORT, ALARM_LONG = 0.035, 0.05, 1.8
"""The sine of an angle, and lengths over the size, at which a repair starts. It comes late, since
thin triangles are how a mesh represents a crystal's edges."""
POOR_SINE, SHORT_EDGE, LONG_EDGE = 0.2, 0.2, 1.35
"""A repair goes on to these, so that the next one is not soon."""
STRETCHED = 1.5
"""During a run only longer edges are split, since every edit moves the surface a little."""
DEGENERATE_SINE = 0.004
"""Below this the next solve is at risk, and a repair may cost what it must."""
SURPLUS, SPARE = 1.3, 0.6
"""With this many times the triangles that the sizes need, edges below this share of them go."""
SPARE_AT_FIRST = 0.75
"""The same share before step 0. With `LONG_EDGE` it leaves edges that average the size."""
WORTHWHILE = 0.03
"""Coarsening must save this share of the triangles, since it costs a new solver."""
MENDING, COARSENING = 4e-6, 4e-4
"""Of the energy: what a repair may add, unseen beside the mesh's own error; and if it coarsens."""
DOUBT = 0.25
"""The error of μ as the price of giving volume back, which counts against an edit."""
LARGEST_RISE = 1e-3
"""Of the energy. Remeshing that adds more has lost the shape, and is dropped."""

# The edits
GOOD_SINE, FINE_SINE = 0.35, 0.55
"""Triangles as good as the first are left alone during a run, and as the second before it."""
WORSENING = 0.7
"""How much flatter an edit that must be made may leave its worst triangle."""
FLIP_GAIN = 1.1
"""How much a flip must open the worst angle, so that none is flipped back."""
LEAST_SLIDE = 0.04
"""Of an edge: shorter moves are left out, so that smoothing ends."""
MOST_SHIFT = 0.15
"""Of an edge: the most that a flip, a split or the return of volume moves the surface."""
ALIGNMENT, SMOOTH_ALIGNMENT, LOOSE_ALIGNMENT = _cosine(25), _cosine(10), _cosine(75)
"""How far a triangle may turn: in an edit; in smoothing, which is repeated; and in a scar."""
INPUT_CREASE, CRYSTAL_CREASE, SHARP = _cosine(40), _cosine(60), _cosine(30)
"""Between triangles: a crease in the input, one that the flow has made, and a crystal's edge."""
ROUNDS = 6
"""Of edits, or of widening. What is left after them is left for the next survey."""

# Contact and surgery
OPPOSED = _cosine(36)
"""Normals this near to opposite face each other: any thin wall, but no edge of a Wulff shape."""
WEDGE, SCAR_WEDGE = _cosine(45), _cosine(60)
"""A crevice or a blade sharper than the first folds in a step. It is opened to the second."""
STRIDE = 0.15
"""Of its gap: how far a vertex may move between surveys, so that a neck is refined in time."""
STAR_SHAPED = 0.25
"""One body whose triangles all face away from its centre, from this share of 3V/A away, projects
one to one onto a sphere: it has no neck, and need not be surveyed for one."""
LOCATED = 0.1
"""Of the narrowest width: parts that cross by moving less than this touch when the step says."""
HOLDS = 8
"""The parts in which a step is taken back where it has gone through something."""
TUBE_RADIUS, TUBE_BALANCE = 0.7, 0.35
"""Of its width: a ball of this radius holds a tube's ring, whose normals cancel to this share."""
THINNEST = 1.7
"""Of the floor: a sheet or a gap that is thinner goes, from where it has been opened."""
SPECK = 100
"""In squares of the floor: a piece of less area is a ball hardly wider than the narrowest neck."""
LEAST_GRAIN = 25
"""The same for a shrinking grain, which is followed further, since its neighbours feel it go."""
SCAR_RADIUS = 2.0
"""In edges: how far surgery refines the mesh, and how widely it gives the volume back."""
PARTING = 0.7
"""Of the floor: how far apart the copies of a vertex start, too far to be collapsed again."""
DRASTIC = 0.2
"""A change of topology that takes this share of the energy is one that the mesh did not resolve."""
