"""What only a workbook holds: a sheet for each run, Inputs, and the rows of Summary. `content.py` is the way in."""
