"""Seeded random models, each as a scenario table and, written apart from it, as plain Python solved by SciPy."""

import math
import random
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

ROWS = 20
POINTS_A_STRETCH = 600


def _inputs(start, moment, length):
    """Factors that vary in time, as a formula and as a function. Each switches or turns at `moment`."""
    m, wide = f"({moment})", length / 4
    return [
        ("1", lambda t: 1),
        (f"IF(t > {m}, 0.4, 1)", lambda t: 0.4 if t > moment else 1),
        (f"IF(t >= {m}, 1.5, 0.2)", lambda t: 1.5 if t >= moment else 0.2),
        (f"IF(t <= {m}, 0, 1)", lambda t: 0 if t <= moment else 1),
        (f"IF(t < {m}, 2, 0.5)", lambda t: 2 if t < moment else 0.5),
        (f"EXP(-(t - {m})/{length})", lambda t: math.exp(-(t - moment) / length)),
        (f"EXP(-((t - {m})/{wide})^2)", lambda t: math.exp(-(((t - moment) / wide) ** 2))),
        (f"(1 + 0.5*COS((t - {m})/{wide}))", lambda t: 1 + 0.5 * math.cos((t - moment) / wide)),
        (f"(0.3 + ABS(t - {m})/{length})", lambda t: 0.3 + abs(t - moment) / length),
        (f"MAX(0, (t - {m})/{wide})", lambda t: max(0, (t - moment) / wide)),
        (f"(1 + 0.5*SIGN(t - {m}))", lambda t: 1 + 0.5 * np.sign(t - moment)),
        (f"(t - ({start}))/{length}", lambda t: (t - start) / length),
    ]


def _laws(source, other, size):
    return [
        (f"x{source}", lambda x: x[source]),
        (f"x{source}*x{other}/{size}", lambda x: x[source] * x[other] / size),
        (f"{size}*x{source}/({size} + x{other})", lambda x: size * x[source] / (size + x[other])),
    ]


@dataclass
class Flow:
    source: int
    target: int | None
    formula: str
    rate: object  # A function of time and the states.


class RandomModel:
    """Two to five states joined by flows. The first flow is multiplied by `k`, which a test may sweep."""

    def __init__(self, seed):
        chance = random.Random(seed)
        self.start = chance.choice([0, 0, -8, 3, 100])
        self.length = chance.choice([5, 10, 40])
        self.end = self.start + self.length
        self.rows = self.start + self.length / ROWS * np.arange(ROWS + 1)
        size, count = chance.choice([1, 1000, 1e6]), chance.randint(2, 5)
        self.initial = [size * chance.choice([1, 0.5, 0.01, 0.2 if state == 0 else 0]) for state in range(count)]
        self.flows, self.switches = [], {self.start, self.end}
        for number in range(count + chance.randint(0, 2)):
            between_rows = round(chance.uniform(self.start, self.end), 3)
            moment = float(chance.choice([self.start, self.start, self.end, chance.choice(self.rows), between_rows]))
            self.switches.add(moment)
            self.flows.append(self._flow(chance, number % count, moment, size))
        self.watched = chance.randrange(count)
        self.asked_time = float(chance.choice(sorted(self.switches)))

    def _flow(self, chance, source, moment, size):
        others = [state for state in range(len(self.initial)) if state != source]
        law_text, law = chance.choice(_laws(source, chance.choice(others), size))
        input_text, factor = chance.choice(_inputs(self.start, moment, self.length))
        speed = round(chance.uniform(0.3, 4) / self.length, 4)
        formula = f"{speed}*{law_text}*{input_text}"
        return Flow(source, chance.choice([*others, *others, None]), formula, lambda t, x: speed * law(x) * factor(t))

    def table(self, k, level):
        x = f"x{self.watched}"
        rows = [f"x{state}(0)  {value}" for state, value in enumerate(self.initial)]
        for number, flow in enumerate(self.flows):
            target = "" if flow.target is None else f" x{flow.target}"
            rate = f"k*{flow.formula}" if number == 0 else flow.formula
            rows.append(f"f{number}: x{flow.source} ->{target}  {rate}")
        settings_and_results = f"""
            k            {k}
            t_start      {self.start}
            t_end        {self.end}
            output_step  {self.length / ROWS}
            peak         PEAK({x})
            peak_time    PEAK_TIME({x})
            trough       TROUGH({x})
            first        AT({x}, {self.start})
            at           AT({x}, {self.asked_time})
            final        FINAL({x})
            mean         MEAN({x})
            sd           SD({x})
            moved        TOTAL(f0)
            first_above  FIRST_TIME({x} > {level})
            time_above   TIME_WHILE({x} > {level})
        """
        return "\n".join([*rows, settings_and_results])

    def flow_rates(self, t, x, k):
        return [flow.rate(t, x) * (k if number == 0 else 1) for number, flow in enumerate(self.flows)]


class SciPySolution:
    """Solved from switch to switch. The integrals that results need are three more states."""

    def __init__(self, model, k):
        self.model, self.stretches = model, []
        self.edges = sorted(model.switches)
        state, size = [*model.initial, 0, 0, 0], max(model.initial)
        for start, end in pairwise(self.edges):
            arguments = (k, np.nextafter(start, end), np.nextafter(end, start))
            solved = solve_ivp(
                self._rates, (start, end), state, "DOP853", dense_output=True, args=arguments,
                rtol=1e-12, atol=1e-18 * size, max_step=model.length / 40,
            )  # fmt: skip
            self.stretches.append(solved.sol)
            state = solved.y[:, -1]
        self.area, self.squares, self.moved = state[-3:]
        grids = [np.linspace(start, end, POINTS_A_STRETCH) for start, end in pairwise(self.edges)]
        self.grid = np.concatenate(grids)
        self.watched = np.concatenate(
            [sol(grid)[model.watched] for sol, grid in zip(self.stretches, grids, strict=True)]
        )

    def _rates(self, t, x, k, earliest, latest):
        model, slopes = self.model, [0.0] * len(self.model.initial)
        rates = model.flow_rates(min(max(t, earliest), latest), x, k)
        for flow, rate in zip(model.flows, rates, strict=True):
            slopes[flow.source] -= rate
            if flow.target is not None:
                slopes[flow.target] += rate
        change = x[model.watched] - model.initial[model.watched]
        return [*slopes, change, change**2, rates[0]]

    def states(self, t):
        stretch = min(np.searchsorted(self.edges, t, side="right"), len(self.stretches)) - 1
        return self.stretches[stretch](t)[: len(self.model.initial)]

    def value(self, t):
        return self.states(t)[self.model.watched]

    def extreme(self, sign):
        """The peak for a sign of 1, and the trough for -1."""
        best = (sign * self.watched).argmax()
        near = self.grid[max(best - 2, 0)], self.grid[min(best + 2, len(self.grid) - 1)]
        refined = minimize_scalar(lambda t: -sign * self.value(t), bounds=near, options={"xatol": 1e-9})
        return sign * max(-refined.fun, sign * self.watched[best])

    def spells_above(self, level):
        above = self.watched > level
        times = [brentq(lambda t: self.value(t) - level, *self.grid[i : i + 2]) for i in np.flatnonzero(np.diff(above))]
        if above[0]:
            times.insert(0, self.model.start)
        if above[-1]:
            times.append(self.model.end)
        return list(zip(times[::2], times[1::2], strict=True))

    def results(self, level):
        model, spells = self.model, self.spells_above(level)
        mean_change = self.area / model.length
        return {
            "peak": self.extreme(1),
            "trough": self.extreme(-1),
            "first": model.initial[model.watched],
            "at": self.value(model.asked_time),
            "final": self.value(model.end),
            "mean": model.initial[model.watched] + mean_change,
            "sd": math.sqrt(max(0, self.squares / model.length - mean_change**2)),
            "moved": self.moved,
            "first_above": spells[0][0] if spells else math.nan,
            "time_above": sum(end - start for start, end in spells),
        }
