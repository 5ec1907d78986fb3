"""`reportgen new`: a filled-in scenario file, as the chosen language's Excel opens it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from reportgen import resources
from reportgen.app.atomic import SaveError, write_all
from reportgen.errors import did_you_mean, quoted, refusal
from reportgen.formula.parser import number_from
from reportgen.formula.subscripts import reference_in, without_subscripts
from reportgen.language import Language
from reportgen.model.keys import KeyKind
from reportgen.model.settings import TEXT_SETTINGS
from reportgen.reading.headings import DESCRIPTIVE, Role, heading_and_language
from reportgen.reading.numbers import is_number
from reportgen.scenario.file_calls import files_called_in, respelt_outside_names
from reportgen.scenario.key_grammar import kind_of
from reportgen.scenario.translations import holds_words
from reportgen.text import Text

_HEADINGS = {
    "name": Text("name"),
    "value": Text("value"),
    "unit": Text("unit"),
    "label": Text("label"),
    "note": Text("note"),
}
_DECIMAL_POINT = re.compile(r"(?<=\d)\.(?=\d)")
_NARROWEST_COLUMN = 12  # In characters.
_WIDEST_COLUMN = 48  # Longer text wraps.
_COLUMN_MARGIN = 2


@dataclass(frozen=True)
class _Field:
    text: str
    is_formula: bool = False  # Or a number: it is spelt with the language's decimal mark, where words are not.


_Sheet = list[list[_Field]]


def write_starter(name: str, out: Path | None, ending: str | None, language: str) -> list[Path]:
    """Write the scenario file, then any data file that it names. `out` is that file or its folder."""
    say = Language(language)
    name = _shipped_name(name)
    rows = _example(name, language) if name in resources.names_in(resources.EXAMPLES) else _starter(name, say)
    if language != "en":
        rows.append(["language", language])
    sheet = _scenario_sheet(rows, say)

    is_file = out is not None and out.suffix.lower() in (".csv", ".xlsx")
    path = out if out and is_file else (out or Path()) / f"{name}.{ending or 'csv'}"
    files = {path: _as_xlsx(sheet) if path.suffix.lower() == ".xlsx" else _as_csv(sheet, say.decimal_mark)}
    for data_file in _files_named(rows):
        target = path.parent / data_file
        content = _as_csv(_data_sheet(data_file), say.decimal_mark)
        if not target.exists() or target.read_bytes() != content:
            files[target] = content

    for target in files:
        if target.exists():
            raise SaveError(
                Text(
                    "{file} already exists, and is left as it is. Choose another name or folder with --out.",
                    file=str(target),
                )
            )
    for target, content in files.items():
        write_all(target.parent, {target.name: content}, copies={})
    return list(files)


def _files_named(rows: list[list[str]]) -> list[str]:
    header, *body = rows
    cells = (
        (heading, text)
        for row in body
        if row[0] not in TEXT_SETTINGS
        for heading, text in zip(header, row, strict=False)
    )
    called = (file for heading, text in cells if heading not in DESCRIPTIVE for file in files_called_in(text))
    return [*(row[1] for row in body if row[0] == "data"), *called]


def _shipped_name(typed: str) -> str:
    name = typed.lower().removesuffix(".csv").replace("-", "_")
    shipped = [*resources.names_in(resources.MODELS), *resources.names_in(resources.EXAMPLES)]
    if name not in shipped:
        hint = did_you_mean(name, shipped) or Text("Run 'reportgen list'.")
        raise refusal("reportgen new", Text("{typed} is not a model or an example.", typed=quoted(typed)), hint)
    return name


def _example(name: str, language: str) -> list[list[str]]:
    """In that language alone, so that it is as short to read as any other."""
    rows = resources.rows_of(resources.EXAMPLES / f"{name}.csv")
    header = rows[0]
    kept = [heading for heading in header if not heading_and_language(heading)[1]]
    found = [kept]
    for row in rows[1:]:
        cells = dict(zip_longest(header, row, fillvalue=""))
        if heading_and_language(cells["name"].partition(":")[0])[1] in ("", language) or not cells["name"].startswith(
            "name_"
        ):
            cells = _in_language(cells, language)
            found.append([cells[heading] for heading in kept])
    return found


def _in_language(cells: dict[str, str], language: str) -> dict[str, str]:
    """One row, by its headings."""
    translated = {heading.value: text for heading in DESCRIPTIVE if (text := cells.get(f"{heading}_{language}"))}
    if label := translated.pop(Role.LABEL, ""):
        if kind_of(cells["name"]) is KeyKind.CHART:
            translated["name"] = f"chart: {label}"
        else:
            translated[list(cells)[1] if holds_words(cells["name"]) else Role.LABEL] = label
    return cells | translated


def _starter(name: str, say: Language) -> list[list[str]]:
    """A model's example values, with the model's own title and labels."""

    def translated(text: str) -> str:
        return say(Text(text)) if text else ""

    model_file = resources.MODELS / f"{name}.csv"
    model_header, *model_rows = resources.rows_of(model_file)
    described = (dict(zip(model_header, row, strict=False)) for row in model_rows)
    labels = {without_subscripts(row["name"]): translated(row.get("label", "")) for row in described}
    header, *values = resources.rows_of(resources.STARTERS / f"{name}.csv")
    return [
        [*header, "label"],
        ["title", translated(resources.title_of(model_file))],
        ["model", name],
        *([key, value, translated(unit), _label_of(key, labels)] for key, value, unit in values),
    ]


def _label_of(key: str, labels: dict[str, str]) -> str:
    """A member's row has none, and so takes its group's with the member's name."""
    is_of_a_member = any(f"groups: {subscript}" not in labels for subscript in reference_in(key).subscripts)
    return "" if is_of_a_member else labels.get(without_subscripts(key), "")


def _scenario_sheet(rows: list[list[str]], say: Language) -> _Sheet:
    header, *body = rows
    sheet = [[_Field(say(_HEADINGS.get(heading, heading))) for heading in header]]
    for key, *texts in body:
        fields = [_Field(key)]
        is_of_words = key in TEXT_SETTINGS or key.startswith("name_") or holds_words(key)
        for heading, text in zip_longest(header[1:], texts, fillvalue=""):
            fields.append(_Field(text, is_formula=heading not in DESCRIPTIVE and not is_of_words))
        sheet.append(fields)
    return sheet


def _data_sheet(file: str) -> _Sheet:
    rows = resources.rows_of(resources.EXAMPLES / file)
    return [[_Field(text, is_formula=is_number(text)) for text in row] for row in rows]


def _as_csv(sheet: _Sheet, decimal_mark: str) -> bytes:
    has_decimal_comma = decimal_mark == ","

    def spelt(field: _Field) -> str:
        if field.is_formula and has_decimal_comma:
            return respelt_outside_names(field.text, lambda text: _DECIMAL_POINT.sub(",", text.replace(",", ";")))
        return field.text

    output = io.StringIO()
    writer = csv.writer(output, delimiter=";" if has_decimal_comma else ",")
    for fields in sheet:
        writer.writerow(map(spelt, fields))
    return codecs.BOM_UTF8 + output.getvalue().encode()  # Without the mark, Excel garbles accents.


def _as_xlsx(sheet: _Sheet) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        worksheet = workbook.add_worksheet()
        usual = {"text_wrap": True, "valign": "top", "align": "left"}
        header = workbook.add_format({"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F"})
        plain = workbook.add_format(usual)
        percent = workbook.add_format(usual | {"num_format": "0.0#%"})
        for row, fields in enumerate(sheet):
            for column, field in enumerate(fields):
                if field.is_formula and is_number(field.text):
                    number = number_from(field.text.removesuffix("%"), percent=field.text.endswith("%"))
                    worksheet.write_number(row, column, number.value, percent if number.percent else plain)
                elif field.text:
                    worksheet.write_string(row, column, field.text.removeprefix("="), header if row == 0 else plain)
        for column, fields_down in enumerate(zip(*sheet, strict=True)):
            width = max(len(field.text) for field in fields_down) + _COLUMN_MARGIN
            worksheet.set_column(column, column, min(_WIDEST_COLUMN, max(_NARROWEST_COLUMN, width)))
        worksheet.freeze_panes(1, 1)
    return output.getvalue()
