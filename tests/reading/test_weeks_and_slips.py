"""Weeks as bulletins write them, and the slips of a first forecast."""

from datetime import date, datetime, timedelta

import pytest

from reportgen import ScenarioError
from reportgen.language import ENGLISH
from reportgen.reading.data_dates import Digits, date_readings
from reportgen.scenario.plan import load_plan
from tests.support.forecasts import dated
from tests.support.studies import refusal, write

FLU = "model  flu_outlook\n data  data.csv\n N  800000\n observed: weekly_admissions  cases"
BEDS = "model  bed_outlook\n data  data.csv\n N  500000"
WARD = "observed: ward  Planta"
DAILY = dated("Planta", range(20, 40))
MONDAYS = [date(2026, 8, 10) + timedelta(weeks=count) for count in range(4)]
SUNDAYS = [day + timedelta(6) for day in MONDAYS]


def weekly(heading, cells):
    return f"{heading},cases\n" + "".join(f"{cell},5\n" for cell in cells)


@pytest.fixture
def read(tmp_path):
    """The days of the observations, and the warnings."""

    def read(*tables, data):
        (tmp_path / "data.csv").write_text(data, "utf-8")
        plan = load_plan(write(tmp_path / "plan.csv", *tables))
        model = plan.scenarios[0].variants[0].model
        days = [model.calendar.moment_of(time).date() for time in model.observed[0].times]
        return days, " ".join(map(ENGLISH, plan.warnings))

    return read


@pytest.mark.parametrize(
    "text",
    [
        *("10/08/2026 - 16/08/2026", "10/08/2026-16/08/2026", "08/10/2026 – 08/16/2026", "2026-08-10/2026-08-16"),
        *("10/08 - 16/08/2026", "10-16/08/2026", "del 10 al 16 de agosto de 2026", "10 Aug to 16 Aug 2026"),
        *("33/2026", "33-2026", "S33/2026", "Semana 33 de 2026"),
    ],
)
def test_a_week_is_its_last_day(text):
    assert list(date_readings(text, Digits.WEEKS).values()) == [datetime(2026, 8, 16)]


def test_a_range_settles_its_own_order_and_year():
    assert list(date_readings("01/02/2026 - 07/02/2026").values()) == [datetime(2026, 2, 7)]
    assert list(date_readings("28/12 - 03/01/2027").values()) == [datetime(2027, 1, 3)]


def test_what_may_be_no_week_is_not_read_as_one():
    assert not date_readings("08/2026")
    assert not date_readings("54/2026", Digits.WEEKS)
    assert not date_readings("01/08/2026 - 31/08/2026", Digits.WEEKS)


@pytest.mark.parametrize("named", ["", "observed: t  Semana (inicio)"])
def test_whole_weeks_are_read_and_never_moved(read, named):
    ranges = [f"{first:%d/%m/%Y} - {last:%d/%m/%Y}" for first, last in zip(MONDAYS, SUNDAYS, strict=True)]
    for cells in (ranges, [f"{week}/2026" for week in range(33, 37)]):
        assert read(FLU, named, data=weekly("Semana (inicio)", cells)) == (SUNDAYS, "")


@pytest.mark.parametrize("more", ["", "observed: t  Semana", "observed: t  Semana\n start_date  2026-08-10"])
def test_weeks_that_are_not_read_are_told_how_to_be_written(more):
    message = refusal(FLU, more, data=weekly("Semana", ["33ª/26", "34ª/26"]))
    assert "A2: '33ª/26' is not a time or a date" in message
    assert "a week as 2027-W02" in message


@pytest.mark.parametrize("heading", ["Semana (inicio)", "week starting", "Week commencing", "w/c", "WeekStart"])
def test_first_days_are_moved_to_the_end_of_the_week(read, heading):
    days, warnings = read(FLU, data=weekly(heading, MONDAYS))
    assert days == SUNDAYS
    assert "six days later" in warnings


def test_a_week_that_ends_after_as_of_is_not_read(read):
    assert read(FLU, "as_of  2026-08-31", data=weekly("w/c", MONDAYS))[0] == SUNDAYS[:3]


def test_only_weekly_totals_are_moved(read):
    assert read(BEDS, "observed: ward  cases", data=weekly("w/c", MONDAYS)) == (MONDAYS, "")
    days = [MONDAYS[0] + timedelta(count) for count in range(9)]
    assert read(FLU, data=weekly("Start date", days))[0] == days


def test_a_fit_that_ends_on_the_last_first_day_still_builds(read):
    fit = (
        "x  FIT(1)\n dy/dt  x\n y(0)  0\n w  TOTAL(y, 7)\n observed: w  cases\n data  data.csv\n start_date  2026-08-01"
    )
    days, warnings = read(fit, "t_end  2026-08-31", data=weekly("w/c", MONDAYS))
    assert days == MONDAYS
    assert "but it is read as the last" in warnings
    assert read(fit, "t_end  2026-09-06", data=weekly("w/c", MONDAYS))[0] == SUNDAYS


def test_mondays_under_a_neutral_heading_get_a_hint(read):
    days, warnings = read(FLU, data=weekly("Semana", MONDAYS))
    assert days == MONDAYS
    assert "every date is a Monday" in warnings
    assert read(FLU, "observed: t  Semana", data=weekly("Semana", MONDAYS)) == (MONDAYS, "")
    assert read(FLU, data=weekly("Week ending", MONDAYS)) == (MONDAYS, "")
    assert read(FLU, data=weekly("Semana", SUNDAYS)) == (SUNDAYS, "")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (f"{WARD}\n capacity  250", "Did you mean 'ward_capacity' or 'icu_capacity'?"),
        ("observed ward  Planta", "Did you mean the key 'observed: ward'?"),
        ("observed_ward  Planta", "Did you mean the key 'observed: ward'?"),
        (f"{WARD}\n where region  North", "Did you mean the key 'where: region'?"),
        ("", "a row such as 'observed: ward'"),
        *((f"{WARD}\n as_of  {word}", "Leave the row out") for word in ("today", "Hoy", "avui", "=TODAY()-1", "HOY()")),
        (f"{WARD}\n t_end  28", "in a row 'forecast'"),
        (f"{WARD}\n t_end  2026-12-01", "in a row 'forecast'"),
    ],
)
def test_a_slip_gets_one_refusal_that_leads_the_right_way(read, rows, words):
    with pytest.raises(ScenarioError) as caught:
        read(BEDS, rows, data=DAILY)
    [message] = str(caught.value).splitlines()
    assert words in message


def test_a_capacity_that_nothing_uses_is_told_the_models_names(read):
    _, warnings = read(FLU, "capacity  100", data=weekly("date", SUNDAYS))
    assert "ward_capacity, admissions_capacity" in warnings


def test_a_mistyped_date_is_named(read):
    message = refusal(BEDS, WARD, data=DAILY.replace("2026-10-10", "2027-10-10"))
    assert "A7: '2027-10-10' is far after all the other rows" in message
    nearer = DAILY.replace("2026-10-10", "2026-12-10")
    assert "A7: '2026-12-10' is far after" in read(BEDS, WARD, data=nearer)[1]
    assert not read(BEDS, WARD, "as_of  2026-10-24", data=nearer)[1]
