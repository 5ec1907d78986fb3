"""`answer:` rows: sentences with results in them. Start at `rows.py`."""
