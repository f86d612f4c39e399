"""What every stage uses: arrays, the cache, size limits, messages and names."""
