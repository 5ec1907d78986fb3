"""The one table of methods: what each can do, and the file in `analysis/methods/` that does it.

Everything else asks a method what it can do, never what it is called. `analysis/suitability.py` refuses the rest.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

from reportgen.text import Text


class Answer(Enum):
    """What solving one run gives."""

    CURVE = auto()
    PATHS = auto()  # One for each replicate.
    DISTRIBUTION = auto()  # The probability of every state.


class Step(Enum):
    """What the setting `dt` is to a method."""

    UNUSED = auto()
    FIXED = auto()
    LONGEST = auto()


@dataclass(frozen=True)
class Method:
    name: str
    solver: str  # Its module in `analysis/methods/`. It is named, not imported, so that only those in use are loaded.
    description: Text
    answer: Answer = Answer.CURVE
    step: Step = Step.UNUSED
    order: int | None = None  # Of a fixed step's accuracy. It also picks the live sheet's scheme.
    is_map: bool = False  # The steps are the model itself: only they exist, and `dt` is 1 unless it is given.
    counts_individuals: bool = False  # States and flows must be whole numbers.
    mean_waits: bool = False  # Time advances by the mean wait for an event, not by a random one.
    one_dimension: bool = False  # All flows must move the states along one line.

    @property
    def is_random(self) -> bool:
        return self.answer is not Answer.CURVE

    @property
    def draws_paths(self) -> bool:
        return self.answer is Answer.PATHS

    @property
    def gives_distribution(self) -> bool:
        return self.answer is Answer.DISTRIBUTION

    @property
    def is_adaptive(self) -> bool:
        """It gives the exact curve, to the tolerance."""
        return self.answer is Answer.CURVE and self.step is Step.UNUSED

    @property
    def is_stepped(self) -> bool:
        """It gives a curve by steps of `dt`."""
        return self.answer is Answer.CURVE and self.step is Step.FIXED

    @property
    def has_step_error(self) -> bool:
        """Its steps only approximate the exact curve, so it is measured against that."""
        return self.is_stepped and not self.is_map


AUTO = Method(
    "auto",
    "adaptive",
    Text("adaptive Runge–Kutta of order 8, which turns to implicit Radau IIA where the problem is stiff"),
)
_OTHERS = (
    Method("euler", "fixed_step", Text("Euler's method, with a fixed step"), step=Step.FIXED, order=1),
    Method(
        "rk4",
        "fixed_step",
        Text("the classical Runge–Kutta method of order 4, with a fixed step"),
        step=Step.FIXED,
        order=4,
    ),
    Method(
        "discrete",
        "fixed_step",
        Text("a difference equation: only its steps exist"),
        step=Step.FIXED,
        order=1,
        is_map=True,
    ),
    Method("gillespie", "gillespie", Text("exact simulation, event by event"), Answer.PATHS, counts_individuals=True),
    Method(
        "monte_carlo",
        "gillespie",
        Text("event by event, with time advancing by the mean wait"),
        Answer.PATHS,
        counts_individuals=True,
        mean_waits=True,
    ),
    Method(
        "tau_leap",
        "tau_leap",
        Text("Poisson leaps, with step control"),
        Answer.PATHS,
        Step.LONGEST,
        counts_individuals=True,
    ),
    Method(
        "langevin", "langevin", Text("Itô Euler–Maruyama, with a noise term for each flow"), Answer.PATHS, Step.FIXED
    ),
    Method(
        "master",
        "master_equation",
        Text("the master equation, over the reachable states"),
        Answer.DISTRIBUTION,
        counts_individuals=True,
    ),
    Method(
        "fokker_planck",
        "fokker_planck",
        Text("the Fokker–Planck equation, on a grid"),
        Answer.DISTRIBUTION,
        one_dimension=True,
    ),
)
METHODS = {method.name: method for method in (AUTO, *_OTHERS)}
