"""Submodels: the cell-based solvers, forward selection and the final fits."""
