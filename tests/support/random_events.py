"""Random models with events, and SciPy's solution of them from event to event."""

import random

import numpy as np
from scipy.integrate import solve_ivp

from tests.support.random_models import RandomModel


class ModelWithEvents:
    """A random model with regular doses, a timed move, and a cull whenever one state passes a level."""

    def __init__(self, seed):
        self.model = model = RandomModel(seed)
        chance, size = random.Random(-seed), max(model.initial)
        self.dosed, self.moved = chance.sample(range(len(model.initial)), 2)
        self.period = round(model.length / chance.uniform(3, 9), 2)
        self.first = chance.choice([model.start, model.start + 0.37, float(model.rows[2])])
        self.day = float(chance.choice([*sorted(model.switches), model.rows[7], round(model.rows[9] + 0.123, 3)]))
        self.dose, self.level = round(0.31 * size, 6), round(chance.uniform(0.4, 0.9) * size, 6)
        turns = range(int(model.length / self.period) + 1)
        self.doses = [time for turn in turns if (time := round(self.first + turn * self.period, 9)) <= model.end]

    def table(self, k, *, with_cull):
        dosed, moved, x = f"x{self.dosed}", f"x{self.moved}", f"x{self.model.watched}"
        rows = [
            f"every {self.period} from {self.first}: -> {dosed}  {self.dose}",
            f"when t >= {self.day}: {dosed} -> {moved}  40%*{dosed}",
            f"when {x} > {self.level}: {x}  {self.level / 3}" if with_cull else "",
        ]
        return "\n".join([self.model.table(k, 0), *rows])

    def solved(self, k, *, with_cull):
        """The states at each row, and the highest sample and the mean of the watched one."""
        model, watched = self.model, self.model.watched
        edges = sorted({*model.switches, *self.doses, self.day, *model.rows.tolist()})
        state, rows, peak = np.array([*model.initial, 0.0]), [], -np.inf

        def passes(t, x, *_):
            return x[watched] - self.level

        passes.terminal, passes.direction = True, 1
        for start, end in zip(edges, [*edges[1:], None], strict=True):
            state = self._after_events(start, state, with_cull)
            peak = max(peak, state[watched])
            if start in model.rows:
                rows.append(state[:-1].copy())
            time = start
            while end is not None and time < end:
                solved = solve_ivp(
                    self._rates, (time, end), state, "DOP853", dense_output=True, events=passes if with_cull else None,
                    args=(k, np.nextafter(start, end), np.nextafter(end, start)),
                    rtol=1e-12, atol=1e-18 * max(model.initial), max_step=model.length / 100,
                )  # fmt: skip
                peak = max(peak, solved.sol(np.linspace(time, solved.t[-1], 400))[watched].max())
                time, state = solved.t[-1], solved.y[:, -1].copy()
                if solved.status == 1:
                    state[watched] = self.level / 3
        return np.array(rows), peak, state[-1] / model.length

    def _after_events(self, time, state, with_cull):
        """A cull that is due waits for the rows above it."""
        watched = self.model.watched
        is_due = state[watched] > self.level
        if time in self.doses:
            state[self.dosed] += self.dose
            is_due |= state[watched] > self.level
        if time == self.day:
            state[self.moved] += 0.4 * state[self.dosed]
            state[self.dosed] *= 0.6
        if with_cull and (is_due or state[watched] > self.level):
            state[watched] = self.level / 3
        return state

    def _rates(self, t, x, k, earliest, latest):
        slopes = np.zeros(len(x))
        for flow, rate in zip(
            self.model.flows, self.model.flow_rates(min(max(t, earliest), latest), x, k), strict=True
        ):
            slopes[flow.source] -= rate
            if flow.target is not None:
                slopes[flow.target] += rate
        slopes[-1] = x[self.model.watched]
        return slopes
