"""How a tree reads a run's own past while it is being solved: `recall(past, lag, lane, t, now, state)`.

`past` is the solver's record, passed as the paths of a drift are. `now` is the present value of the lagged series,
which a short delay is read from. `state` is any state: it only marks the call as not known before solving.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

# No user can write these, since a function that is typed is put in capitals.
RECALL, SLOPE, SHARE_OF_NOW = "recall", "slope of recall", "share of now in recall"
METHODS = {RECALL: "value", SLOPE: "slope", SHARE_OF_NOW: "share_of_now"}  # Of the record.


def on_arrays(method: str) -> Callable[..., Any]:
    return lambda past, lag, lanes, times, now, _: past.on_arrays(method, int(lag), lanes, times, now)


def on_floats(method: str) -> Callable[..., Any]:
    return lambda past, lag, _, time, now, __: getattr(past, method)(int(lag), time, now)
