"""Data files for forecasts, and their JSON."""

from datetime import date, timedelta

import numpy as np

from tests.support.studies import document, run

LEVELS = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
FIRST_DAY = date(2026, 10, 5)


def timed(name, times, values):
    return f"t,{name}\n" + "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True))


def dated(name, values, every=1, first=FIRST_DAY):
    """A NaN is a gap."""
    days = (first + timedelta(every * index) for index in range(len(values)))
    return f"date,{name}\n" + "".join(f"{day},{value:.10g}\n" for day, value in zip(days, values, strict=True))


def forecast_of(*tables, **files):
    """The JSON of a study whose row `data` names data.csv."""
    return document(run("data  data.csv", *tables, **files))


def quantiles(run_json, series):
    """(levels, times)"""
    return np.array([run_json["forecast"][series][level] for level in LEVELS], float)
