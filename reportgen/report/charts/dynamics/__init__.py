"""Portraits, bifurcation diagrams, orbit diagrams and cobwebs. Only a study that asks for one imports them."""
