"""The model as boxes and arrows: `network.py` says what to draw, and the other files where. Start at `section.py`."""
