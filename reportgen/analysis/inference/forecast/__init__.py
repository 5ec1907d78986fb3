"""Forecasts: beliefs narrowed by data, and carried forward. Start at `narrowing.py`."""
