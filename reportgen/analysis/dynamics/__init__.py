"""What the equations do from any start and for any value of an input: portraits, branches, cycles and orbits."""
