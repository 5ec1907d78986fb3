"""What Excel would object to, and the Open XML validator misses."""

import html
import re
import zipfile
from itertools import accumulate

EXCEL_2007 = set(
    "CHAR DAY FIXED ISERROR LEFT LEN MONTH RIGHT YEAR "
    "ABS ACOS AND ASIN ATAN CHOOSE COS COSH COUNT COUNTA EXACT EXP IF IFERROR INDEX INT ISNUMBER LN LOG LOG10 LOOKUP "
    "MATCH MAX MIN MOD N NA NORMSINV NOT OR PI ROUND SIGN SIN SINH SQRT SUM MMULT SUMPRODUCT TAN TANH".split()
)
# From Microsoft's "Excel specifications and limits".
LONGEST_FORMULA = 8192
LONGEST_STRING = 255
LONGEST_TITLE = 31
MOST_LEVELS = 64
MOST_SERIES = 255
SMALLEST_NUMBER, LARGEST_NUMBER = 2.2251e-308, 9.99999999999999e307

_STRING = re.compile(r'"((?:[^"]|"")*)"')
_STRING_OR_QUOTED_SHEET = re.compile(r"\"(?:[^\"]|\"\")*\"|'(?:[^']|'')*'!")
_ADDRESS = re.compile(r"\$?\b[A-Z]{1,3}\$?\d+\b(?!\()")
_WORD = re.compile(r"(?<![\w.$])([^\W\d]\w*)(\(?)")  # With its bracket, if it is called.
_FORMULA = re.compile(r"<f(?: [^>]*[^/])?>([^<]+)</f>")
_FORBIDDEN_IN_TITLE = re.compile(r"[\[\]:*?/\\]|^'|'$|(?i:^history$)")


def is_forbidden_name(name):
    like_a_cell = re.fullmatch(r"(?i)[a-z]{1,3}\d+|true|false|(r|c|rc|z|s|zs|l|lc)(\d.*)?", name)
    return bool(like_a_cell or not re.fullmatch(r"[^\W\d][\w.]{0,254}", name))


def _formula_faults(formula, names):
    code = _STRING_OR_QUOTED_SHEET.sub("", formula)
    depths = list(accumulate((1 if bracket == "(" else -1 for bracket in re.findall(r"[()]", code)), initial=0))
    if len(formula) > LONGEST_FORMULA or any(len(text) > LONGEST_STRING for text in _STRING.findall(formula)):
        yield f"too long: {formula[:80]}"
    if max(depths) > MOST_LEVELS or depths[-1] != 0:
        yield f"too deep, or not closed: {formula[:80]}"
    for number in re.findall(r"[\d.]+E[-+]?\d+", code):
        if not SMALLEST_NUMBER <= float(number) <= LARGEST_NUMBER:
            yield f"the number {number}"
    for word, is_called in _WORD.findall(_ADDRESS.sub("", code)):
        if word not in (EXCEL_2007 if is_called else names):
            yield f"unknown word {word} in {formula[:80]}"


def _naming_faults(titles, defined):
    for title in titles:
        if len(title) > LONGEST_TITLE or _FORBIDDEN_IN_TITLE.search(title):
            yield f"sheet {title}"
    for name, _ in defined:
        if is_forbidden_name(name):
            yield f"name {name}"
    if len({title.casefold() for title in titles}) < len(titles):
        yield "two sheets differ only in case"
    if len({(name.casefold(), scope) for name, scope in defined}) < len(defined):
        yield "two names differ only in case"


def _sheet_faults(sheet, names):
    for formula in set(_FORMULA.findall(sheet)):
        yield from _formula_faults(html.unescape(formula), names)
    for value in re.findall(r"(?i)<v>(nan|-?inf|none|)</v>", sheet):
        yield f"stored value {value}"


def faults(path):
    with zipfile.ZipFile(path) as archive:
        book = archive.read("xl/workbook.xml").decode()
        titles = [html.unescape(title) for title in re.findall(r'<sheet name="([^"]*)"', book)]
        defined = re.findall(r'<definedName name="([^"]*)"(?: localSheetId="(\d+)")?', book)
        yield from _naming_faults(titles, defined)
        for index in range(len(titles)):
            in_scope = {name for name, scope in defined if scope in ("", str(index))}
            yield from _sheet_faults(archive.read(f"xl/worksheets/sheet{index + 1}.xml").decode(), in_scope)
        for name in archive.namelist():
            if name.startswith("xl/charts/chart") and archive.read(name).count(b"<c:ser>") > MOST_SERIES:
                yield f"too many series in {name}"
