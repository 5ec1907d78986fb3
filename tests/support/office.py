"""Real LibreOffice, with recalculation forced, and quick ways to read and edit workbooks."""

import datetime
import html
import re
import subprocess
import zipfile
from collections import defaultdict
from pathlib import Path

_SETTINGS = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item>
<item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale" oor:op="fuse"><value>{locale}</value></prop></item>
</oor:items>
"""
_CELL = re.compile(r'<c r="([A-Z]+\d+)"([^>]*?)(?:/>|>(.*?)</c>)', re.DOTALL)
_VALUE = re.compile(r"<v>(.*?)</v>", re.DOTALL)
INPUTS_PART = "xl/worksheets/sheet2.xml"


class Office:
    def __init__(self, program, profile: Path, locale="en-US"):
        self.program, self.profile = program, profile
        (profile / "user").mkdir(parents=True)
        (profile / "user/registrymodifications.xcu").write_text(_SETTINGS.format(locale=locale))

    def convert(self, paths, folder: Path, to="xlsx", reading=None):
        command = [self.program, f"-env:UserInstallation={self.profile.as_uri()}", "--headless"]
        if reading:
            command.append(f"--infilter={reading}")
        command += ["--convert-to", to, "--outdir", folder, *paths]
        subprocess.run(command, check=True, capture_output=True, timeout=900)
        ending = to.partition(":")[0]
        return [folder / f"{Path(path).stem}.{ending}" for path in paths]

    def recalculated(self, *paths):
        return self.convert(paths, paths[0].parent / "recalculated")


def parts_of(path):
    """The text of each file inside a workbook, by its name."""
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode(errors="surrogateescape") for name in archive.namelist()}


def typed_into(part, source, name, cells):
    """A copy of the workbook, with these cells of one sheet's part typed over."""
    parts = parts_of(source)
    for address, value in cells.items():
        content = "" if value is None else f"<v>{value}</v>"
        kind = ' t="str"' if isinstance(value, str) else ""
        cell = rf'(<c r="{address}" s="\d+")[^>]*>.*?</c>'
        parts[part], count = re.subn(cell, rf"\1{kind}>{content}</c>", parts[part], count=1)
        assert count
    return write_parts(source.with_name(f"{name}.xlsx"), parts)


def write_parts(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.encode(errors="surrogateescape"))
    return path


def patched(path, part, pattern, replacement):
    """Replace the first match in one part of a workbook, in place."""
    parts = parts_of(path)
    parts[part], count = re.subn(pattern, lambda _: replacement, parts[part], count=1)
    assert count, f"{part} has no {pattern}"
    return write_parts(path, parts)


def serial(date):
    """The number by which a spreadsheet knows a date."""
    return (date - datetime.date(1899, 12, 30)).days


def stored_values(path, sheets=None):
    """{(sheet, address): value}, of the first `sheets` or of all. Quicker than openpyxl, and independent of it."""
    with zipfile.ZipFile(path) as archive:
        items = re.findall(r"<si>(.*?)</si>", archive.read("xl/sharedStrings.xml").decode(), re.DOTALL)
        strings = [html.unescape(re.sub(r"<[^>]+>", "", item)) for item in items]
        titles = re.findall(r'<sheet name="([^"]*)"', archive.read("xl/workbook.xml").decode())
        found = {}
        for number, title in enumerate(map(html.unescape, titles[:sheets]), 1):
            sheet = archive.read(f"xl/worksheets/sheet{number}.xml").decode()
            for address, attributes, body in _CELL.findall(sheet):
                if value := _VALUE.search(body):
                    found[title, address] = _cell_value(html.unescape(value[1]), attributes, strings)
    return found


def _cell_value(text, attributes, shared_strings):
    if 't="s"' in attributes:
        return shared_strings[int(text)]
    if 't="str"' in attributes or 't="e"' in attributes:  # A formula's text, or an error.
        return text
    return float(text)


def _column_of(address):
    return address.rstrip("0123456789")


def changed_cells(before, after):
    """Numbers may differ by rounding, judged against the largest in their column of the table."""
    largest = defaultdict(float)
    for (sheet, address), value in before.items():
        if isinstance(value, float):
            column = sheet, _column_of(address)
            largest[column] = max(largest[column], abs(value))

    def is_same(sheet, address, old, new):
        if not (isinstance(old, float) and isinstance(new, float)):
            return old == new
        column = _column_of(address)
        scale = 0 if column == "B" else largest[sheet, column]  # Column B holds constants of unrelated sizes.
        return abs(old - new) <= 1e-8 * abs(old) + 1e-9 * scale + 1e-12

    return {cell: (old, after.get(cell)) for cell, old in before.items() if not is_same(*cell, old, after.get(cell))}


def _as_typed(value):
    """The XML of a cell, from after its style to before its closing tag."""
    if isinstance(value, datetime.date):
        return f"><v>{serial(value)}</v>"
    if not isinstance(value, str):
        return f"><v>{value}</v>"
    if value.startswith("="):
        return f"><f>{html.escape(value[1:])}</f>"
    return f' t="inlineStr"><is><t>{html.escape(value)}</t></is>'


def edited(source, target, typed, column="B"):
    """A copy with `typed`, {key: value}, on Inputs. It is set in the XML: openpyxl would take seconds."""
    rows = {
        key: address[1:]
        for (sheet, address), key in stored_values(source, sheets=2).items()
        if sheet == "Inputs" and _column_of(address) == "A"
    }
    parts = parts_of(source)
    for key, value in typed.items():
        cell = rf'(<c r="{column}{rows[key]}" s="\d+")[^>]*?(?:/>|>.*?</c>)'
        parts[INPUTS_PART], count = re.subn(cell, rf"\1{_as_typed(value)}</c>", parts[INPUTS_PART], count=1)
        assert count, f"{key} has no cell in column {column}"
    return write_parts(target, parts)


def summary(path):
    """The Summary's rows by their label, each as the list of its runs' values. The first of a label wins."""
    cells = {address: value for (_, address), value in stored_values(path, sheets=1).items()}
    rows = {}
    for address, label in cells.items():
        if _column_of(address) == "A":
            of_runs = [column + address[1:] for column in "CDEFGHIJ"]
            rows.setdefault(label, [cells[each] for each in of_runs if each in cells])
    return rows
