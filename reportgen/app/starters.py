"""`reportgen new`: a filled-in scenario file, as the chosen language's Excel opens it."""

from __future__ import annotations

import codecs
import csv
import difflib
import io
import re
from pathlib import Path

from reportgen import resources
from reportgen.app.save import SaveError, write_all
from reportgen.errors import quoted, refusal
from reportgen.language import Language
from reportgen.model.settings import TEXT_SETTINGS
from reportgen.reading.headings import DESCRIPTIVE
from reportgen.reading.numbers import is_number
from reportgen.text import Text

Rows = list[list[str]]

_HEADINGS = {
    "name": Text("name"),
    "value": Text("value"),
    "unit": Text("unit"),
    "label": Text("label"),
    "note": Text("note"),
}


def _rows_of(path: Path) -> Rows:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def _starter(name: str, say: Language) -> Rows:
    """A model's example values, with the model's own title and labels."""
    model = {row[0]: row for row in _rows_of(resources.MODELS / f"{name}.csv")}
    header, *values = _rows_of(resources.STARTERS / f"{name}.csv")
    rows = [[*header, "label"], ["title", say(Text(model["title"][1])), "", ""], ["model", name, "", ""]]
    for key, value, unit in values:
        label = say(Text(model[key][3])) if key in model and model[key][3] else ""
        rows.append([key, value, say(Text(unit)) if unit else "", label])
    return rows


def _is_formula(header: list[str], row: list[str], column: int) -> bool:
    return column > 0 and header[column] not in DESCRIPTIVE and row[0] not in TEXT_SETTINGS


def _as_csv(rows: Rows, formulas: list[list[bool]], mark: str) -> bytes:
    def local(text: str) -> str:
        return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")) if mark == "," else text

    output = io.StringIO()
    converted = (
        [local(text) if flag else text for text, flag in zip(row, flags, strict=True)]
        for row, flags in zip(rows, formulas, strict=True)
    )
    csv.writer(output, delimiter=";" if mark == "," else ",").writerows(converted)
    return codecs.BOM_UTF8 + output.getvalue().encode()  # Without the mark, Excel garbles accents.


def _as_xlsx(rows: Rows, formulas: list[list[bool]]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        header = workbook.add_format({"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F"})
        usual = {"text_wrap": True, "valign": "top", "align": "left"}
        plain, percent = workbook.add_format(usual), workbook.add_format(usual | {"num_format": "0.0#%"})
        for place, (row, flags) in enumerate(zip(rows, formulas, strict=True)):
            for column, text in enumerate(row):
                if flags[column] and is_number(text):
                    sheet.write_number(
                        place, column, float(text.replace("%", "e-2")), percent if "%" in text else plain
                    )
                elif text:
                    sheet.write_string(place, column, text.removeprefix("="), plain if place else header)
        for column in range(len(rows[0])):
            sheet.set_column(
                column, column, min(48, max(12, *(len(row[column]) + 2 for row in rows if column < len(row))))
            )
        sheet.freeze_panes(1, 1)
    return output.getvalue()


def write_starter(name: str, out: Path | None, ending: str | None, language: str) -> list[Path]:
    """The scenario file, then any data file that it names."""
    say, models, examples = (
        Language(language),
        resources.names_in(resources.MODELS),
        resources.names_in(resources.EXAMPLES),
    )
    wanted, name = name, name.lower().removesuffix(".csv").replace("-", "_")
    if name not in (*models, *examples):
        close = difflib.get_close_matches(name, [*models, *examples], n=1)
        raise refusal(
            "reportgen new",
            f"{quoted(wanted)} is not a model or an example.",
            f"Did you mean '{close[0]}'?" if close else "Run 'reportgen list'.",
        )
    rows = _rows_of(resources.EXAMPLES / f"{name}.csv") if name in examples else _starter(name, say)
    if language != "en":
        rows.append(["language", language])
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    formulas = [
        [bool(place) and _is_formula(rows[0], row, column) for column in range(len(row))]
        for place, row in enumerate(rows)
    ]
    rows[0] = [say(_HEADINGS.get(heading, heading)) for heading in rows[0]]
    path = out if out and out.suffix.lower() in (".csv", ".xlsx") else (out or Path()) / f"{name}.{ending or 'csv'}"
    files = {
        path: _as_xlsx(rows, formulas) if path.suffix.lower() == ".xlsx" else _as_csv(rows, formulas, say.decimal_mark)
    }
    for data in (row[1] for row in rows if row[0] == "data"):
        observed = _rows_of(resources.EXAMPLES / data)
        content = _as_csv(observed, [[is_number(text) for text in row] for row in observed], say.decimal_mark)
        if not (path.parent / data).exists() or (path.parent / data).read_bytes() != content:
            files[path.parent / data] = content
    for target in files:
        if target.exists():
            raise SaveError(f"{target} already exists, and is left as it is. Choose another name or folder with --out.")
    for target, content in files.items():
        write_all(target.parent, {target.name: content}, copies={})
    return list(files)
