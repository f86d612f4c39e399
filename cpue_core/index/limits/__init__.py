"""The kinds of limits: each gives a series from the final fits."""
