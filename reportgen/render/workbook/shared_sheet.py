"""A live sheet that several runs share, the list on Summary that chooses among them, and each one's own cells."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from reportgen.formula.excel_limits import number_in_formula
from reportgen.render.workbook import status
from reportgen.render.workbook.live_formulas import Formulas
from reportgen.render.workbook.live_sheet import LiveWriter
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.run_sheet import LAST_COLUMN_OF_PROSE, ValuesWriter
from reportgen.render.workbook.sheet import Position, Sheet, literal
from reportgen.render.workbook.styles import BOLD, INPUT, LEFT, TITLE
from reportgen.render.workbook.written_run import LiveCell
from reportgen.report.document.workbook import ListedRun, RunList, SharedRun
from reportgen.text import Text


def _chosen_name(run_list: RunList) -> str:
    """Names, since the list is placed after the formulas that read it, and its rule cannot read another sheet."""
    return f"reportgen_chosen_{run_list.number}"


def _entries_name(run_list: RunList) -> str:
    return f"reportgen_runs_{run_list.number}"


def write_list(sheet: Sheet, first: Position, last: Position, run_list: RunList) -> None:
    """The cell is formatted as text, or a run that is named 1/2 would be entered as a date."""
    style = INPUT | BOLD | LEFT | {"num_format": "@"}
    sheet.raw.merge_range(*first, *last, "", sheet.book.format(style))
    sheet.text(*first, run_list.names[0], style)
    sheet.raw.data_validation(*first, *first, {"validate": "list", "source": f"={_entries_name(run_list)}"})
    sheet.book.define(_chosen_name(run_list), sheet.ref(*first))


class SharedWriter(LiveWriter):
    def __init__(self, sheet: Sheet, run: SharedRun, record: Record, defined_names: Mapping[str, str]) -> None:
        super().__init__(sheet, run, record, defined_names)
        self.run_list, self.listed = run.run_list, run.listed
        self.flags: list[str] = []  # Of each run: for the edits that it cannot follow.
        self.entries, places = record.kept_list(run.run_list.names)
        sheet.book.define(_entries_name(run.run_list), self.entries)
        # MATCH would take a * or ? in a name for a wildcard.
        place = f"SUMPRODUCT(EXACT({self.entries},{_chosen_name(run.run_list)})*{places})"
        self.choice = self.formulas.choice = record.cell(f"IFERROR(MAX(1,{place}),1)", 1)

    def write_title(self) -> None:
        start, names = f"{self.run.name}: ", self.run_list.names
        formula = f"{literal(start)}&INDEX({self.entries},{self.choice})"
        longest = start + max(names, key=len)
        self.sheet.paragraph(0, LAST_COLUMN_OF_PROSE, start + names[0], TITLE, formula=formula, room_for=longest)

    def out_of_date(self, doubts: Sequence[str]) -> str:
        """The doubts are of the run that is chosen."""
        self.flags = [self.record.out_of_date(live, ()) for live in self.listed]
        terms = [f"CHOOSE({self.choice},{','.join(self.flags)})", *([self.record.total(doubts)] if doubts else [])]
        return self.record.flag("+".join(terms))


class ListedWriter(ValuesWriter):
    """A sheet of values. Its cells for Summary are the shared sheet's while it is chosen, and otherwise as built."""

    def __init__(self, sheet: Sheet, run: ListedRun, shared: SharedWriter, most_cells: int) -> None:
        self.is_edited = shared.record.concerns(run.live)
        super().__init__(sheet, run, self.is_edited, most_cells)
        self.listed, self.shared, self.record = run, shared, shared.record
        self.place = shared.run_list.indices.index(run.index)

    def finish(self) -> None:
        usual = Text(
            "Values, as built. Choose this run from the list on Summary, and it is live on the sheet '{sheet}'.",
            sheet=self.shared.sheet.title,
        )
        status.write_status(self.sheet, LAST_COLUMN_OF_PROSE, self.is_edited, usual, status.NOT_CHOSEN.long)
        self.written.is_chosen = f"{self.shared.choice}={self.place + 1}"
        self.written.waits_its_turn = self.place > 0
        self._add_cells()
        self._add_check()

    def _add_cells(self) -> None:
        written, live = self.written, self.listed.live
        own, stale = Formulas(live, self.record, {}), literal(self.say(Text("out of date")))
        for name, cell in self.shared.written.cells.items():
            single = live.grid.singles.get(name)
            if single and single.is_of_the_model:
                no_answer = own.without_answer(name)
                has_answer = not math.isnan(single.value)
                as_built = number_in_formula(single.value) if has_answer else literal(no_answer)
                formula = f"IF({written.is_chosen},{cell.reference},IF({self.is_edited}>0,{stale},{as_built}))"
                reference = self.record.cell(formula, single.value if has_answer else no_answer)
                written.cells[name] = LiveCell(reference, single.value, no_answer)
        written.peak_times = [cell for name, cell in written.cells.items() if name in self.listed.peak_times]

    def _add_check(self) -> None:
        written, shared, live, codes = self.written, self.shared.written, self.listed.live, status.CODES
        written.is_too_coarse = bool(live.grid.value(live.is_coarse))
        as_built = codes[status.TOO_COARSE] if written.is_too_coarse else 0
        if_edited = f"IF({self.shared.flags[self.place]}>0,{codes[status.OUT_OF_DATE]},{codes[status.NOT_CHOSEN]})"
        unless_chosen = f"IF({self.is_edited}>0,{if_edited},{as_built})"
        written.check_cell = self.record.cell(f"IF({written.is_chosen},{shared.check_cell},{unless_chosen})", as_built)
        written.out_of_date = self.record.flag(f"IF({written.is_chosen},{shared.out_of_date},{self.is_edited})")
