"""Real LibreOffice, with recalculation forced, and quick ways to read and edit workbooks."""

import datetime
import html
import re
import subprocess
import zipfile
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


class Office:
    def __init__(self, program, profile: Path, locale="en-US"):
        self.program, self.profile = program, profile
        (profile / "user").mkdir(parents=True)
        (profile / "user/registrymodifications.xcu").write_text(_SETTINGS.format(locale=locale))

    def convert(self, paths, folder: Path, to="xlsx", reading=None):
        command = [self.program, f"-env:UserInstallation={self.profile.as_uri()}", "--headless"]
        command += [f"--infilter={reading}"] if reading else []
        subprocess.run(
            [*command, "--convert-to", to, "--outdir", folder, *paths], check=True, capture_output=True, timeout=900
        )
        return [folder / f"{Path(path).stem}.{to.split(':')[0]}" for path in paths]

    def recalculated(self, *paths):
        return self.convert(paths, paths[0].parent / "recalculated")


def stored_values(path, sheets=None):
    """{(sheet, address): value}. Several times quicker than openpyxl, and independent of it."""
    with zipfile.ZipFile(path) as archive:
        items = re.findall(r"<si>(.*?)</si>", archive.read("xl/sharedStrings.xml").decode(), re.DOTALL)
        strings = [html.unescape(re.sub(r"<[^>]+>", "", item)) for item in items]
        titles = re.findall(r'<sheet name="([^"]*)"', archive.read("xl/workbook.xml").decode())
        found = {}
        for number, title in enumerate(map(html.unescape, titles[:sheets]), 1):
            for address, attributes, body in _CELL.findall(archive.read(f"xl/worksheets/sheet{number}.xml").decode()):
                if value := re.search(r"<v>(.*?)</v>", body, re.DOTALL):
                    is_text = 't="str"' in attributes or 't="e"' in attributes
                    text = html.unescape(value[1])
                    found[title, address] = (
                        strings[int(text)] if 't="s"' in attributes else text if is_text else float(text)
                    )
    return found


def changed_cells(before, after):
    """Numbers may differ by rounding, judged against the largest in their column of the table."""
    largest = {}
    for (sheet, address), value in before.items():
        if isinstance(value, float):
            column = sheet, address.rstrip("0123456789")
            largest[column] = max(largest.get(column, 0), abs(value))
    changed = {}
    for (sheet, address), value in before.items():
        other, letters = after.get((sheet, address)), address.rstrip("0123456789")
        if isinstance(value, float) and isinstance(other, float):
            slack = 1e-12 if letters == "B" else 1e-9 * largest[sheet, letters] + 1e-12
            same = abs(value - other) <= 1e-8 * abs(value) + slack
        else:
            same = value == other
        if not same:
            changed[sheet, address] = value, other
    return changed


def edited(source, target, column="B", **changes):
    """A copy with new values on Inputs, set in the XML: openpyxl would take seconds. `I_0` stands for I(0)."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        keys = {
            text: address[1:]
            for (sheet, address), text in stored_values(source, 2).items()
            if sheet == "Inputs" and address[0] == "A"
        }
        sheet = old.read("xl/worksheets/sheet2.xml").decode()
        for key, value in changes.items():
            address = column + keys[key.replace("_0", "(0)")]
            if isinstance(value, str):
                text = html.escape(value)
                rest = f"><f>{text[1:]}</f>" if value[0] == "=" else f' t="inlineStr"><is><t>{text}</t></is>'
            else:
                number = (value - datetime.date(1899, 12, 30)).days if isinstance(value, datetime.date) else value
                rest = f"><v>{number}</v>"
            sheet, count = re.subn(
                rf'(<c r="{address}" s="\d+")[^>]*?(?:/>|>.*?</c>)', rf"\1{rest}</c>", sheet, count=1
            )
            assert count
        for name in old.namelist():
            new.writestr(name, sheet if name == "xl/worksheets/sheet2.xml" else old.read(name))
    return target


def summary(path):
    """The Summary's rows by their label, each as the list of its runs' values. The first of a label wins."""
    values, rows = stored_values(path, 1), {}
    title = next(iter(values))[0]
    for (sheet, address), value in values.items():
        if sheet == title and re.fullmatch(r"A\d+", address):
            cells = (values.get((sheet, letter + address[1:])) for letter in "CDEFGHIJ")
            rows.setdefault(value, [cell for cell in cells if cell is not None])
    return rows
