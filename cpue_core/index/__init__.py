"""From final fits to yearly indices, their uncertainty and their ranking."""
