"""Ordinary differential equations: the adaptive methods, the textbook steps, and their dense output."""
