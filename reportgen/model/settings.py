"""The settings, and the calendar that `start_date` and `time_unit` make."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

from reportgen.errors import Cell, refusal
from reportgen.text import Text, Words

NUMERIC_SETTINGS = ("t_end", "t_start", "dt", "output_step", "tolerance", "replicates", "seed", "burn_in")
PROSE_SETTINGS = ("title", "description", "language")
TEXT_SETTINGS = ("model", "method", "infected_states", "data", "time_unit", "start_date", *PROSE_SETTINGS)
SETTINGS = (*NUMERIC_SETTINGS, *TEXT_SETTINGS)
FITTED_FROM = "fitted_from"  # A setting only where a file has no use of its own for the name.

_SECONDS_IN_DAY = 86_400
DAYS_IN = {
    "ms": 1 / (1000 * _SECONDS_IN_DAY),
    "second": 1 / _SECONDS_IN_DAY,
    "minute": 1 / (24 * 60),
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
_UNIT_SPELLINGS = {
    "ms": "ms millisecond milliseconds",
    "second": "s sec second seconds segundo segundos segon segons",
    "minute": "min minute minutes minuto minutos minut minuts",
    "hour": "h hour hours hora horas hores",
    "day": "d day days dia dias dies",
    "week": "week weeks semana semanas setmana setmanes",
    "month": "month months mes meses mesos",
    "year": "yr year years ano anos any anys",
}
TIME_UNITS = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings.split()}
TIME_UNITS_IN_WORDS = {
    "ms": Text("ms"),
    "second": Text("seconds"),
    "minute": Text("minutes"),
    "hour": Text("hours"),
    "day": Text("days"),
    "week": Text("weeks"),
    "month": Text("months"),
    "year": Text("years"),
}


@dataclass(frozen=True)
class Calendar:
    unit: str = ""  # A key of DAYS_IN, or the user's own word.
    start: datetime | None = None  # The date of t = 0.

    @property
    def days(self) -> float:
        """In one unit of time."""
        return DAYS_IN[self.unit]

    def time_of(self, moment: datetime, cell: Cell) -> float:
        if self.start is None:
            hint = Text("Add a row 'start_date' with the date of t = 0.")
            raise refusal(cell, Text("A date is used, but the scenario has no start_date."), hint, incomplete=True)
        return (moment - self.start) / timedelta(days=1) / self.days

    def moment_of(self, time: float) -> datetime | None:
        """None if there is no start, or no such date."""
        if self.start is None:
            return None
        try:
            # Whole seconds keep 29.9999999999 on the day that it is meant for.
            return self.start + timedelta(seconds=round(time * self.days * _SECONDS_IN_DAY))
        except (OverflowError, ValueError):
            return None

    @property
    def units(self) -> Words:
        """For a refusal: the unit of time, in the plural."""
        return TIME_UNITS_IN_WORDS.get(self.unit, f"{self.unit}s") if self.unit else Text("units")

    def in_words(self, time: float) -> str:
        """For a refusal."""
        moment = self.moment_of(time)
        return moment.date().isoformat() if moment else f"t = {time:.6g}"


NO_CALENDAR = Calendar()
