"""Where a run ends up: steady states, their stability, and the reproduction number."""
