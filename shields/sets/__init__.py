"""Convex sets: polyhedra of any dimension for the LPs, and polygons for the compiled code."""
