"""What Excel would object to, and the Open XML validator misses."""

import html
import re
import zipfile

EXCEL_2007 = (
    "ABS ACOS AND ASIN ATAN CHOOSE COS COSH COUNT COUNTA EXACT EXP IF IFERROR INDEX INT ISNUMBER LN LOG LOG10 "
    "MATCH MAX "
    "MIN MOD N NA NORMSINV NOT OR PI ROUND SIGN SIN SINH SQRT SUM SUMPRODUCT TAN TANH"
)


def is_forbidden_name(name):
    like_a_cell = re.fullmatch(r"(?i)[a-z]{1,3}\d+|true|false|(r|c|rc|z|s|zs|l|lc)(\d.*)?", name)
    return bool(like_a_cell or not re.fullmatch(r"[^\W\d][\w.]{0,254}", name))


def _formula_faults(formula, names):
    strings = re.findall(r'"((?:[^"]|"")*)"', formula)
    code = re.sub(r"\"(?:[^\"]|\"\")*\"|'(?:[^']|'')*'!", "", formula)
    depths = [0]
    for bracket in re.findall(r"[()]", code):
        depths.append(depths[-1] + (1 if bracket == "(" else -1))
    if len(formula) > 8192 or max(depths) > 64 or depths[-1] or any(len(text) > 255 for text in strings):
        yield f"too long or deep: {formula[:80]}"
    for number in re.findall(r"[\d.]+E[-+]?\d+", code):
        if not 2.2251e-308 <= float(number) <= 9.99999999999999e307:
            yield f"the number {number}"
    for word, bracket in re.findall(
        r"(?<![\w.$])([^\W\d]\w*)(\(?)", re.sub(r"\$?\b[A-Z]{1,3}\$?\d+\b(?!\()", "", code)
    ):
        if word not in (EXCEL_2007.split() if bracket else names):
            yield f"unknown word {word} in {formula[:80]}"


def faults(path):
    with zipfile.ZipFile(path) as archive:
        book = archive.read("xl/workbook.xml").decode()
        titles = [html.unescape(title) for title in re.findall(r'<sheet name="([^"]*)"', book)]
        yield from (
            f"sheet {title}"
            for title in titles
            if len(title) > 31 or re.search(r"[\[\]:*?/\\]|^'|'$|(?i:^history$)", title)
        )
        defined = re.findall(r'<definedName name="([^"]*)"(?: localSheetId="(\d+)")?', book)
        yield from (f"name {name}" for name, _ in defined if is_forbidden_name(name))
        if len({(name.casefold(), scope) for name, scope in defined}) < len(defined) or len(
            set(map(str.casefold, titles))
        ) < len(titles):
            yield "two names differ only in case"
        for number in range(len(titles)):
            sheet = archive.read(f"xl/worksheets/sheet{number + 1}.xml").decode()
            names = {name for name, scope in defined if scope in ("", str(number))}
            for formula in set(re.findall(r"<f(?: [^>]*[^/])?>([^<]+)</f>", sheet)):
                yield from _formula_faults(html.unescape(formula), names)
            yield from (f"stored value {value}" for value in re.findall(r"(?i)<v>(nan|-?inf|none|)</v>", sheet))
        for name in archive.namelist():
            if name.startswith("xl/charts/chart") and archive.read(name).count(b"<c:ser>") > 255:
                yield f"too many series in {name}"
