"""After any edit a sheet is right or red: seeded edits, recalculated in real LibreOffice, against fresh runs."""

import math
import os

import numpy as np
import pytest
from pytest import approx

import reportgen
from tests.support.office import edited, summary
from tests.support.studies import values, write

EDITS = int(os.environ.get("REPORTGEN_RANDOM_EDITS", "3"))  # Of each study.

# Each is a table, the range in which each input is edited, and edits that are known to be hard.
STUDIES = {
    "rule": (
        """
        S -> I   0.4*IF(I > trigger, cut, 1)*S*I/1e5
        I -> R   I/5
        S(0)     99990
        I(0)     10
        R(0)     0
        trigger  50000
        cut      0.3
        t_end    200
        peak     PEAK(I)
        total    FINAL(R)
        """,
        {"trigger": (12000, 18000), "cut": (0.3, 1)},
        [{"trigger": 15200}, {"trigger": 15000, "cut": 0.99}],
    ),
    "pulse": (
        """
        -> C   IF(AND(t >= 2, t < 3), 100, 0) + surge*EXP(-((t - mid)/wid)^2)
        C ->   0.1*C
        C(0)   0
        surge  0
        mid    30
        wid    5
        t_end  100
        peak   PEAK(C)
        area   TOTAL(C)
        """,
        {"surge": (0.1, 1000), "mid": (10, 90), "wid": (0.02, 10)},
        [{"surge": 1000, "wid": 0.03, "mid": 50.37}, {"surge": 1, "wid": 0.03, "mid": 50.37}],
    ),
    "ward": (
        """
        -> H       demand*t*EXP(-t/10)
        H ->       MIN(most, H/5)
        H(0)       10
        most       100
        demand     10
        beds       100
        t_end      60
        peak       PEAK(H)
        first      FIRST_TIME(H > beds)
        long       TIME_WHILE(H > beds)
        shortfall  TOTAL(MAX(0, H - beds))
        used       PEAK(MIN(H, 5*beds))
        """,
        {"most": (25, 60), "demand": (7, 13), "beds": (25, 170)},
        [{"beds": 162.3}, {"beds": 162.318}],
    ),
    "level": (
        """
        dx/dt  rate*(level*(1 + size*SIN(pace*t)) - x)
        x(0)   50
        rate   0.1
        level  120
        size   0
        pace   0.1
        t_end  200
        last   FINAL(x)
        long   TIME_WHILE(x >= 100)
        """,
        {"rate": (0.05, 0.3), "level": (90, 130), "size": (0.01, 0.3), "pace": (0.02, 30)},
        [{"level": 100, "rate": 0.25}, {"size": 0.2, "pace": 4 * math.pi}],
    ),
}
THREE_DIGITS = ("shortfall", "used")  # They have a corner inside a step.


def edits_of(name):
    _, ranges, hard = STUDIES[name]
    chance = np.random.default_rng(list(STUDIES).index(name))
    drawn = [
        {key: round(math.exp(chance.uniform(*np.log(ends))), 4) for key, ends in ranges.items()} for _ in range(EDITS)
    ]
    return [{}, *hard, *drawn]


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_after_any_edit_a_sheet_is_right_or_red(office, tmp_path, name):
    table, edits = STUDIES[name][0], edits_of(name)
    [book] = reportgen.run(write(tmp_path / "plan.csv", table)).write(tmp_path, formats="xlsx")
    paths = [edited(book, tmp_path / f"{number}.xlsx", edit) for number, edit in enumerate(edits)]
    statuses = []
    for edit, path in zip(edits, office.recalculated(*paths), strict=True):
        shown = summary(path)
        statuses += shown["Status"]
        if shown["Status"] != ["Live"]:
            continue
        rows = "\n".join(f"{key}  {value}" for key, value in edit.items())
        for key, value in values(f"{table}\n{rows}").items():
            if key in shown:
                expected = approx(value, rel=2e-3 if key in THREE_DIGITS else 3e-4, abs=1e-9)
                assert shown[key][0] == ("never" if math.isnan(value) else expected), (key, edit)
    assert statuses[0] == "Live" and "Step too coarse" in statuses
