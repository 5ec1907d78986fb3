"""Text to syntax tree; tree to numpy function, spreadsheet formula, readable maths and derivative."""
