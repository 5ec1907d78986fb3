"""How it looks: workbook, page, mail, JSON and CSV. Nothing here computes a result."""
