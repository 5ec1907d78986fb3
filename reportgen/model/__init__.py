"""Cells to checked scenarios: names, dependency order, built-in models and sweeps."""
