"""The Excel workbook. `book.py` is the way in. Rows and columns count from 0."""
