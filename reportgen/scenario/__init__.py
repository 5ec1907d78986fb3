"""Cells to a plan of checked models: keys, inheritance from a model file, sweeps and warnings."""
