"""Charts as data: which to draw, of which runs, and their points. `requests.py` is the way in."""
