"""Finding inputs from outputs: fits to data, and searches for a goal."""
