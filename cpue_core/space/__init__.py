"""Geometry for maps and spatial models: projections, meshes, cells near samples, and the coast."""
