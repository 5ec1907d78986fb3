"""What Excel saves and forbids, and LibreOffice does not. Workbooks are patched into the forms that real ones show."""

import math
import shutil

import openpyxl
import pytest
from pytest import approx

import reportgen
from reportgen.formula.excel_limits import formula_fault
from reportgen.render.workbook import summary as summary_sheet
from tests.support.cases import cases
from tests.support.office import INPUTS_PART, changed_cells, parts_of, patched, stored_values, summary
from tests.support.studies import run
from tests.support.workbook_checks import faults

DECAY = """
    dx/dt  -k*x
    x(0)   1
    k      0.5
    t_end  4
    last   FINAL(x)
"""


def built(folder, *tables):
    [path] = run(*tables).write(folder, formats="xlsx")
    return path


@pytest.fixture(scope="module")
def decay_as_built(tmp_path_factory):
    return built(tmp_path_factory.mktemp("decay"), DECAY)


@pytest.fixture
def decay(decay_as_built, tmp_path):
    """A copy of the workbook of DECAY, which a test may change."""
    return shutil.copy(decay_as_built, tmp_path)


def parts_under(prefix, path):
    return [content for name, content in parts_of(path).items() if name.startswith(prefix)]


def with_k_typed_as(path, formula):
    cell = f'<c r="B9" t="e"><f t="array" ref="B9">{formula}</f><v>#VALUE!</v></c>'
    return patched(path, INPUTS_PART, r'<c r="B9".*?</c>', cell)


@pytest.mark.parametrize(
    "target",
    ["Inputs!#REF!", "#REF!", "#REF!$B$9", "k/2", "k", "Table1[cases]", "Inputs!$B:$B", "{1,2}", "[1]Other!$A$1", ""],
)
def test_a_name_that_is_no_cell_does_no_harm(decay, target):
    name = f'<definedNames><definedName name="mine">{target}</definedName>'
    path = patched(decay, "xl/workbook.xml", "<definedNames>", name)
    assert reportgen.run(path).runs[0].values["last"] == approx(math.exp(-2))


def test_time_as_excel_365_saves_it(decay):
    study = reportgen.run(with_k_typed_as(decay, "IF(_xleta.T&lt;1,1,0)"))
    assert study.runs[0].values["last"] == approx(math.exp(-1))
    assert not study.warnings


@pytest.mark.parametrize(("typed", "doubted"), [("_xleta.T", True), ("T_", False)])
def test_beside_a_key_named_t_the_doubt_is_told(tmp_path, typed, doubted):
    key_named_t = """
        T  0.25
        y  T*x
    """
    path = built(tmp_path, DECAY, key_named_t)
    assert "T" not in openpyxl.load_workbook(path).defined_names  # Or a typed t would read it, in the sheet itself.
    study = reportgen.run(with_k_typed_as(path, typed))
    assert study.runs[0].values["last"] == approx(math.exp(-1))
    assert any("B9: a sheet cannot tell time, t, from the key T" in each for each in study.warnings) == doubted


@pytest.mark.slow
def test_numbers_past_excels_range_stay_live_and_right(tmp_path, office):
    extremes = """
        dx/dt   -k*x + 1e-310 + tiny
        tiny    3e-309
        y       MIN(x, 1e308)
        k(max)  1.5e308
    """
    path = built(tmp_path, DECAY, extremes)
    assert not list(faults(path))
    assert summary(path)["Status"] == ["Live"]
    assert not changed_cells(stored_values(path), stored_values(*office.recalculated(path)))
    assert reportgen.run(path).runs[0].values["tiny"] == 3e-309


@cases("name, groups, is_live", many_terms=("k", 40, False), long_name=("a_long_name_" * 8, 4, True))
def test_a_formula_too_long_for_excel_gives_values_that_say_why(tmp_path, name, groups, is_live):
    def ten_terms(group):
        return "+".join(f"({name}>{10 * group + k})*(q<{k})" for k in range(10))

    long_formula = f"MAX({','.join(map(ten_terms, range(groups)))})"
    table = f"""
        {name}  50
        q       3
        c1      {long_formula}*1
        c2      {long_formula}*2
        y       (c1 + c2)*t
        t_end   1
    """
    path = built(tmp_path, table)
    assert not list(faults(path))
    assert (summary(path)["Status"] == ["Live"]) == is_live
    assert ("longer than Excel allows" in stored_values(path)["Baseline", "A2"]) != is_live


def test_a_formula_past_the_limits_is_never_written(tmp_path, monkeypatch):
    monkeypatch.setattr(summary_sheet, "literal", lambda text: "&".join(['"x"'] * 3000))
    with pytest.raises(RuntimeError, match="more than 8192 characters"):
        built(tmp_path, DECAY)
    assert not list(tmp_path.iterdir())


@cases(
    "within, past",
    length=("1" + "+1" * 4095, "1" + "+1" * 4096),
    levels=("ABS(" * 64 + "1" + ")" * 64, "ABS(" * 65 + "1" + ")" * 65),
    arguments=("MAX(" + "1," * 254 + "1)", "MAX(" + "1," * 255 + "1)"),
    string=('"' + "(" * 255 + '"', '"' + "x" * 256 + '"'),
    large=("2.3E-308+9.9E+307", "1E+308"),
    small=("'1E-310'!E100", "1E-310"),
)
def test_each_limit_is_where_excel_has_it(within, past):
    assert formula_fault(within) is None
    assert formula_fault(past)


@pytest.mark.slow
def test_a_chart_of_more_series_than_excel_allows_is_split_and_loses_none(tmp_path):
    names = [f"y{number}" for number in range(300)]
    series = [f"{name}  t + {number}" for number, name in enumerate(names)]
    table = f"""
        t_end        1
        output_step  1
        method       discrete
        chart: All   {", ".join(names)}
    """
    charts = parts_under("xl/charts/chart", built(tmp_path, *series, table))
    # On Summary, one more series is unseen, and gives both parts the same scale.
    assert [chart.count("<c:ser>") for chart in charts] == [151, 151, 150, 150]


def test_a_state_may_be_named_like_a_setting(tmp_path):
    table = """
        dt_cells/dt  -t_cells
        t_cells(0)   1
        y            t*t_cells
        t_end        4
        top          PEAK(y)
    """
    assert summary(built(tmp_path, table))["top"] == [approx(1 / math.e)]


def test_rows_keep_their_height_and_text_has_no_green_triangles(decay):
    for sheet in parts_under("xl/worksheets/sheet", decay):
        assert '<sheetFormatPr defaultRowHeight="15" customHeight="1"' in sheet
        assert '<ignoredError sqref="A1:XFD1048576" numberStoredAsText="1"/>' in sheet
