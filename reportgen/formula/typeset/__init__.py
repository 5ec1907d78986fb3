"""A tree as a book would print it: in MathML Core, or on one line of plain text."""
