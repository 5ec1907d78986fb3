"""Filling in `answer:` rows. Start at `saying.py`."""
