"""A file for each way of solving, as named in `model/methods.py`, and what each family of them shares."""
