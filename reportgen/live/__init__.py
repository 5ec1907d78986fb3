"""A run as spreadsheet formulas. Each cell is a tree, which gives both its formula and the value stored with it."""
