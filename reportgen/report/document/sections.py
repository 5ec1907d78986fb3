"""A report is a list of sections. Page, mail and workbook are all drawn from it, so they cannot disagree.

Each type of section is drawn by the macro of its name in `templates/`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from reportgen.language import Language
from reportgen.report.document.answer import AnswerFormulas
from reportgen.report.document.chart import Chart
from reportgen.report.document.drawing import Drawing
from reportgen.report.document.table import Table


@dataclass(frozen=True)
class Section:
    pass


@dataclass(frozen=True)
class Headline(Section):
    sentences: tuple[str, ...]  # The answer, then what adds to it.
    cautions: tuple[str, ...] = ()  # Those of the sentences that must stand out.
    formulas: AnswerFormulas | None = None  # Of those that `answer:` rows write.


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Figures(Section):
    figures: tuple[Figure, ...]
    caption: str


@dataclass(frozen=True)
class Warnings(Section):
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Notes(Section):
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class About(Section):
    description: str  # Of what the report can tell. The author's is `Report.question`.
    assumptions: str  # The models'.


@dataclass(frozen=True)
class Charts(Section):
    charts: tuple[Chart, ...]
    caption: str = ""  # Of them all.

    @property
    def are_small(self) -> bool:
        return any(chart.is_small for chart in self.charts)

    @property
    def wide_index(self) -> int | None:
        """Charts stand in pairs. Of an odd number the first stands alone, unless that parts it from its twin."""
        if len(self.charts) % 2 == 0 or self.are_small:
            return None
        last = len(self.charts) - 1
        for index in range(0, last, 2):
            if not self.charts[index].is_twin_of(self.charts[index + 1]):
                return index
        return last


@dataclass(frozen=True)
class Tabulation(Section):
    table: Table
    repeats_figures: bool = False  # Where the large figures are drawn, it would add nothing.


@dataclass(frozen=True)
class FlowDiagram(Section):
    caption: str  # Its key, or why it is not drawn.
    alt: str = ""
    upright: Drawing | None = None  # It runs down the page, and so suits a phone.
    level: Drawing | None = None  # It runs across, if that fits a page.


@dataclass(frozen=True)
class Working(Section):
    """The sections after this are folded on the page, and left to the workbook by the mail."""


class Equation(NamedTuple):
    maths: str  # As plain text.
    meaning: str
    mathml: tuple[str, ...] = ()  # Elements, between which a line may break.


@dataclass(frozen=True)
class EquationGroup:
    title: str  # Empty for the first run's, from which the others differ.
    lines: tuple[Equation, ...]


@dataclass(frozen=True)
class Equations(Section):
    groups: tuple[EquationGroup, ...]
    note: str = ""


class Fact(NamedTuple):
    label: str
    text: str


@dataclass(frozen=True)
class MethodFacts(Section):
    facts: tuple[Fact, ...]


S = TypeVar("S", bound=Section)


@dataclass(frozen=True)
class Report:
    language: Language
    title: str
    sections: tuple[Section, ...]  # In the order of the page.
    question: str = ""  # The author's description, which stands under the title.

    def section(self, kind: type[S]) -> S:
        """For a renderer with an order of its own. It is the first of that type."""
        return next(section for section in self.sections if isinstance(section, kind))
