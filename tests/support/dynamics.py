"""Small systems whose portraits and bifurcations are known, and ways to get at what a study draws of them."""

import tempfile
from pathlib import Path

from reportgen.analysis.run_study import run_study
from reportgen.analysis.study import SolvedStudy
from reportgen.analysis.tasks import tasks_of
from reportgen.language import ENGLISH
from reportgen.report.charts.requests import requested_charts
from reportgen.report.dynamics import cases_of
from reportgen.report.study import ReportedStudy
from reportgen.scenario.plan import load_plan
from tests.support.studies import write

HARVEST = """
    dx/dt  r*x*(1 - x/K) - h
    x(0)   80
    r      0.7
    K      130
    h      20
"""
BRUSSELATOR = """
    dx/dt  a - (b + 1)*x + x^2*y
    dy/dt  b*x - x^2*y
    x(0)   1
    y(0)   1
    a      1.3
    b      3
"""
LOGISTIC = """
    x(t+1)  r*x*(1 - x)
    x(0)    0.2
    r       3.2
"""
SIRS = """
    model  sirs
    N      1000
    I(0)   1
    beta   0.8
    gamma  0.3
    omega  0.05
"""


def reported(row, *tables):
    """A study with this one chart row, in B2."""
    with tempfile.TemporaryDirectory() as folder:
        plan = load_plan(write(Path(folder, "plan.csv"), f"chart: It  {row}\nt_end  10", *tables))
    runs = run_study(tasks_of(plan), lambda solve, tasks: [solve(task) for task in tasks])
    return ReportedStudy(SolvedStudy(plan, runs), ENGLISH)


def drawn(row, *tables):
    study = reported(row, *tables)
    return requested_charts(study, study.plan.charts)


def chart(row, *tables):
    [only] = drawn(row, *tables).charts
    return only


def diagram(row, *tables):
    study = reported(f"bifurcation {row}", *tables)
    [case] = cases_of(study, study.plan.charts[0], tuple(range(len(study.runs)))).drawn
    return case.diagram
