"""Length frequencies and selectivity curves."""
