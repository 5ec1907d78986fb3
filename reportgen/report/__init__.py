"""What to say of a solved study, in the language of the reader. It ends as the plain data of `document/`.

`compose.py` makes the report, `workbook/` adds what only a workbook holds, and `data.py` makes what programs read.
"""
