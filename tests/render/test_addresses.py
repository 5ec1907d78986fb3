"""A workbook's remarks name its own cells."""

import openpyxl
import pytest

import reportgen
from tests.support.studies import run

TALL = "k  2\nkk  3\ny  k*t\nt_end  1"
WIDE = "name  k  kk  y  t_end\nonly  2  3  k*t  1"


@pytest.mark.parametrize(("table", "language", "inputs"), [(TALL, "en", "Inputs"), (WIDE, "es", "Entradas")])
def test_a_warning_names_the_cell_on_inputs_and_links_to_it(tmp_path, table, language, inputs):
    study = run(table)
    [first] = study.write(tmp_path / "first", formats="xlsx", language=language)
    [rebuilt] = reportgen.run(first).write(tmp_path / "rebuilt", formats="xlsx")
    for path in (first, rebuilt):
        book = openpyxl.load_workbook(path)
        [link] = [cell for row in book.worksheets[0].iter_rows() for cell in row if cell.hyperlink]
        sheet, address = link.hyperlink.location.split("!")
        assert sheet == f"'{inputs}'"
        assert book[inputs].cell(book[inputs][address].row, 1).value == "kk"
        warning = book.worksheets[0].cell(link.row, 1).value
        assert warning.startswith(f"{inputs}!{address}: ")
        assert "'kk'" in warning


def test_the_page_still_names_the_cell_of_the_file(tmp_path):
    _, page = sorted(run(TALL).write(tmp_path, formats=["xlsx", "html"]), key=lambda path: path.suffix == ".html")
    assert "A3: " in page.read_text("utf-8")
    assert "Inputs!" not in page.read_text("utf-8")
