"""The report of a forecast, which opens with what lies ahead. `sections.py` is the way in."""
