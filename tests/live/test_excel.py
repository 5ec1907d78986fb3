"""What Excel saves and forbids, and LibreOffice does not. Workbooks are patched into the forms that real ones show."""

import math
import re
import zipfile

import openpyxl
import pytest
from pytest import approx

import reportgen
from reportgen.formula.excel_limits import formula_fault
from reportgen.render.workbook import summary as summary_sheet
from tests.support.office import changed_cells, stored_values, summary
from tests.support.studies import run
from tests.support.workbook_checks import faults

DECAY = """
    dx/dt  -k*x
    x(0)   1
    k      0.5
    t_end  4
    last   FINAL(x)
"""


def built(folder, table):
    return run(table).write(folder, formats="xlsx")[0]


def parts_of(path, prefix):
    with zipfile.ZipFile(path) as archive:
        return [archive.read(name).decode() for name in archive.namelist() if name.startswith(prefix)]


def patched(path, pattern, replacement, part):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    parts[part], count = re.subn(pattern, replacement, parts[part], count=1)
    assert count
    with zipfile.ZipFile(path, "w") as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return path


def with_k_typed_as(path, formula):
    cell = f'<c r="B9" t="e"><f t="array" ref="B9">{formula}</f><v>#VALUE!</v></c>'
    return patched(path, r'<c r="B9".*?</c>', cell, "xl/worksheets/sheet2.xml")


@pytest.mark.parametrize(
    "target",
    ["Inputs!#REF!", "#REF!", "#REF!$B$9", "k/2", "k", "Table1[cases]", "Inputs!$B:$B", "{1,2}", "[1]Other!$A$1", ""],
)
def test_a_name_that_is_no_cell_does_no_harm(tmp_path, target):
    name = f'<definedNames><definedName name="mine">{target}</definedName>'
    path = patched(built(tmp_path, DECAY), "<definedNames>", lambda _: name, "xl/workbook.xml")
    assert reportgen.run(path).runs[0].values["last"] == approx(math.exp(-2))


def test_time_as_excel_365_saves_it(tmp_path):
    study = reportgen.run(with_k_typed_as(built(tmp_path, DECAY), "IF(_xleta.T&lt;1,1,0)"))
    assert study.runs[0].values["last"] == approx(math.exp(-1)) and not study.warnings


@pytest.mark.parametrize(("typed", "doubted"), [("_xleta.T", True), ("T_", False)])
def test_beside_a_key_named_t_the_doubt_is_told(tmp_path, typed, doubted):
    path = built(tmp_path, f"{DECAY}\n T  0.25\n y  T*x")
    assert "T" not in openpyxl.load_workbook(path).defined_names  # Or a typed t would read it, in the sheet itself.
    study = reportgen.run(with_k_typed_as(path, typed))
    assert study.runs[0].values["last"] == approx(math.exp(-1))
    assert any("B9: a sheet cannot tell time, t, from the key T" in each for each in study.warnings) == doubted


def test_numbers_past_excels_range_stay_live_and_right(tmp_path, office):
    path = built(tmp_path, f"{DECAY}\n dx/dt  -k*x + 1e-310 + tiny\n tiny  3e-309\n y  MIN(x, 1e308)\n k(max)  1.5e308")
    assert not list(faults(path)) and summary(path)["Status"] == ["Live"]
    assert not changed_cells(stored_values(path), stored_values(*office.recalculated(path)))
    assert reportgen.run(path).runs[0].values["tiny"] == 3e-309


@pytest.mark.parametrize(("name", "groups"), [("k", 40), ("a_long_name_" * 8, 4)])
def test_a_formula_too_long_for_excel_gives_values_that_say_why(tmp_path, name, groups):
    terms = ["+".join(f"({name}>{10 * group + k})*(q<{k})" for k in range(10)) for group in range(groups)]
    rows = "\n".join(f"c{times}  MAX({','.join(terms)})*{times}" for times in (1, 2))
    path = built(tmp_path, f"{name}  50\n q  3\n {rows}\n y  (c1 + c2)*t\n t_end  1")
    assert not list(faults(path))
    is_live = summary(path)["Status"] == ["Live"]
    assert is_live == (groups == 4) and is_live != ("longer than Excel allows" in stored_values(path)["Baseline", "A2"])


def test_a_formula_past_the_limits_is_never_written(tmp_path, monkeypatch):
    monkeypatch.setattr(summary_sheet, "literal", lambda text: "&".join(['"x"'] * 3000))
    with pytest.raises(RuntimeError, match="more than 8192 characters"):
        built(tmp_path, DECAY)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("within", "past"),
    [
        ("1" + "+1" * 4095, "1" + "+1" * 4096),
        ("ABS(" * 64 + "1" + ")" * 64, "ABS(" * 65 + "1" + ")" * 65),
        ("MAX(" + "1," * 254 + "1)", "MAX(" + "1," * 255 + "1)"),
        ('"' + "(" * 255 + '"', '"' + "x" * 256 + '"'),
        ("2.3E-308+9.9E+307", "1E+308"),
        ("'1E-310'!E100", "1E-310"),
    ],
    ids=["length", "levels", "arguments", "string", "large", "small"],
)
def test_each_limit_is_where_excel_has_it(within, past):
    assert formula_fault(within) is None and formula_fault(past)


def test_a_chart_of_more_series_than_excel_allows_is_split_and_loses_none(tmp_path):
    names = [f"y{number}" for number in range(300)]
    rows = "\n".join(f"{name}  t + {number}" for number, name in enumerate(names))
    path = built(tmp_path, f"{rows}\n t_end  1\n output_step  1\n method  discrete\n chart: All  {', '.join(names)}")
    assert [chart.count("<c:ser>") for chart in parts_of(path, "xl/charts/chart")] == [150] * 4


def test_a_state_may_be_named_like_a_setting(tmp_path):
    table = """
        dt_cells/dt  -t_cells
        t_cells(0)   1
        y            t*t_cells
        t_end        4
        top          PEAK(y)
    """
    assert summary(built(tmp_path, table))["top"] == [approx(1 / math.e)]


def test_rows_keep_their_height_and_text_has_no_green_triangles(tmp_path):
    for sheet in parts_of(built(tmp_path, DECAY), "xl/worksheets/sheet"):
        assert '<sheetFormatPr defaultRowHeight="15" customHeight="1"' in sheet
        assert '<ignoredError sqref="A1:XFD1048576" numberStoredAsText="1"/>' in sheet
