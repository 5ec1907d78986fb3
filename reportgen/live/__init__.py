"""A run as spreadsheet formulas. Each cell is a tree, which gives both its formula and the value stored with it.

`budget.py` chooses the runs, and `build.py` makes each a `LiveSheet`: a `Grid`, at a step that agrees with the solver.
"""
