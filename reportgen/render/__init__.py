"""How it looks: workbook, page, mail, JSON and CSV. It sees only the plain data of `report/document/`."""
