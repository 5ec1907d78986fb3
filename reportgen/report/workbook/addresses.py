"""A report as a workbook tells it: its remarks name cells of Inputs, and not those of the scenario file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from reportgen.errors import column_letters, without_folders
from reportgen.language import Language
from reportgen.live.input_rows import inputs_of
from reportgen.live.inputs import FIRST_ROW
from reportgen.report.document.sections import Headline, Notes, Report, Warnings
from reportgen.report.study import ReportedStudy
from reportgen.text import Address, Text

_LIKE_AN_ADDRESS = re.compile(r"\b[A-Z]{1,3}[1-9]\d*\b")


@dataclass(frozen=True)
class _OfAWorkbook(Language):
    scenario_file: str = ""
    on_inputs: Mapping[tuple[str, int, int], str] = field(default_factory=dict, compare=False)

    def address(self, address: Address) -> str:
        """A cell that Inputs does not repeat is given with its file, or it would be looked for in the workbook."""
        if cell := self.on_inputs.get(address.place):
            return f"{self(Text('Inputs'))}!{cell}"
        is_in_the_scenario_file = address.place[0] == self.scenario_file
        return f"{without_folders(self.scenario_file)} {address}" if is_in_the_scenario_file else str(address)


def may_name_cells(report: Report) -> bool:
    said = [*report.section(Headline).sentences, *report.section(Warnings).remarks, *report.section(Notes).remarks]
    return any(map(_LIKE_AN_ADDRESS.search, said))


def with_own_addresses(study: ReportedStudy) -> ReportedStudy:
    on_inputs = {
        cell.place: f"{column_letters(column)}{number}"
        for number, row in enumerate(inputs_of(study.plan).rows, FIRST_ROW + 1)
        for cell, column in row.origins.items()
    }
    return ReportedStudy(study.solved, _OfAWorkbook(study.say.code, study.plan.source.layout.table.file, on_inputs))
