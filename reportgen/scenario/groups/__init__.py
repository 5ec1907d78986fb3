"""Groups are a short way to write rows. Here they are written out as plain ones: start at `writing_out.py`."""
