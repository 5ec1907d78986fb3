"""Events in the workbook: edit Inputs, recalculate in real LibreOffice, and compare with a fresh build."""

import datetime

import pytest
from pytest import approx

import reportgen
from tests.support.office import changed_cells, edited, stored_values, summary
from tests.support.studies import FLOWS, run, values
from tests.support.workbook_checks import faults

pytestmark = pytest.mark.xdist_group("live_events")

DOSE_ROW = "every gap from first until last: -> c"
DOSES = f"""
    c(0)        0
    c ->        0.1*c
    {DOSE_ROW}  100
    gap         8
    first       0
    last        40
    t_end       60
    top         PEAK(c)
    top_time    PEAK_TIME(c)
    lowest      TROUGH(c)
    area        TOTAL(c)
    at          AT(c, 24)
    over        TIME_WHILE(c > 130)
    first_over  FIRST_TIME(c > 130)
    left        FINAL(c)
"""
CAMPAIGN = f"""
    {FLOWS}
    a                      0.0004
    I(0)                   0
    V(0)                   0
    when t = seeded: -> I  5
    when t > day: S -> V   share*S
    when t >= day: V       2*V
    seeded                 3
    day                    20
    share                  30%
    t_end                  80
    top                    PEAK(I)
    given                  FINAL(V)
"""
FOLLOWED = {
    "doses": (DOSES, {"gap": 5.3, "first": 1.1, "last": 51, DOSE_ROW: 70}),
    "to_the_end": (DOSES, {"gap": 6, "first": -12, "last": 99}),
    "from_the_start": (DOSES + "first  3", {"first": 0}),
    "campaign": (CAMPAIGN, {"seeded": 10 / 3, "day": 17.77, "share": 0.5}),
    "at_the_start": (CAMPAIGN, {"seeded": 0, "day": -2}),
    "never": (CAMPAIGN, {"day": 80}),
    "dated": (CAMPAIGN + "start_date  2027-01-01\n day  2027-01-21", {"day": datetime.date(2027, 1, 15)}),
    "rk4": (DOSES + "method  rk4\n dt  0.5", {"gap": 5.3, "first": 1.1}),
    "euler": (CAMPAIGN + "method  euler\n dt  0.05", {"day": 17.77}),
    "map": (DOSES + "method  discrete\n when t > cull: c  c/2\n cull  30", {"gap": 5.3, "first": 1.1, "cull": 20}),
    "past": (DOSES + "day  TOTAL(c, 5.137)\n was  LAG(c, 3)\n most  PEAK(day)\n sum  TOTAL(was)", {"gap": 7.1}),
    "next_value": (
        "x(0)  1\n x(t+1)  1.2*x\n every gap: x  x/3\n gap  4\n t_end  30\n top  PEAK(x)\n left  FINAL(x)",
        {"gap": 7},
    ),
    "weekly": (DOSES + "when MOD(t, 7) = 0: c  c/2", {DOSE_ROW: 120}),
}
FLAGGED = {
    "too_many": (DOSES, {"gap": 0.33}, "Table too short"),
    "no_period": (DOSES, {"gap": -1}, "Input out of range"),
    "frozen": (FOLLOWED["weekly"][0], {"gap": 7}, "Out of date"),
    "on_states": (DOSES + "when c > 150: c  50", {"gap": 7}, "Out of date"),
}
EDITS = FOLLOWED | FLAGGED


@pytest.fixture(scope="module")
def books(office, tmp_path_factory):
    """For each edit: the workbook as built, as recalculated, and as edited and recalculated."""
    folder, built = tmp_path_factory.mktemp("events"), {}
    for name, (table, *_) in EDITS.items():
        if table not in built:
            [path] = run(table).write(folder / name, formats="xlsx")
            built[table] = path.rename(folder / f"built_{name}.xlsx")
    typed = [edited(built[table], folder / f"{name}.xlsx", edits) for name, (table, edits, *_) in EDITS.items()]
    after = {path.stem: path for path in office.recalculated(*built.values(), *typed)}
    return {name: (built[table], after[built[table].stem], after[name]) for name, (table, *_) in EDITS.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLLOWED)
def test_times_and_amounts_follow_the_inputs(books, name):
    (table, typed), (built, recalculated, after) = FOLLOWED[name], books[name]
    assert not changed_cells(stored_values(built), stored_values(recalculated)) and not list(faults(built))
    fresh, shown = values(table, *(f"{key}  {value}" for key, value in typed.items())), summary(after)
    assert shown["Status"] == ["Live"]
    results = [each for each in fresh if each in shown and each not in typed]
    assert len(results) >= 2
    assert {each: shown[each][0] for each in results} == approx({each: fresh[each] for each in results}, rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", FLAGGED)
def test_an_edit_that_cannot_be_followed_says_so(books, name):
    assert summary(books[name][2])["Status"] == [FLAGGED[name][2]]


@pytest.mark.slow
def test_a_rebuild_from_an_edited_workbook(books):
    table, typed = FOLLOWED["doses"]
    fresh = values(table, *(f"{key}  {value}" for key, value in typed.items()))
    assert reportgen.run(books["doses"][2]).runs[0].values == approx(fresh)


def test_events_on_the_states_are_values_that_say_so(tmp_path):
    [path] = run(FLAGGED["on_states"][0]).write(tmp_path, formats="xlsx")
    assert any("the states set off events" in str(text) for text in stored_values(path).values())
    assert reportgen.run(path).runs[0].values == approx(values(FLAGGED["on_states"][0]))
