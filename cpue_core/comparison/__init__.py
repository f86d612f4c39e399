"""One run against others: what changed, and how far the index moved."""
