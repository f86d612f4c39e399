"""The analysis file: every choice behind an index, as frozen, typed values."""
