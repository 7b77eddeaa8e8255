"""Cells, voxels or heights in; the surface of step 0 out."""
