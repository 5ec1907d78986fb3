"""The hidden sheet: what a rebuild needs, and a copy of Inputs against which edits are noticed.

Column A holds the record for a rebuild, and B the flags and the texts that formulas show. From D comes the copy, and
after it the columns that say which cells each live sheet can follow.
"""

from __future__ import annotations

import json
from collections.abc import Sequence

from reportgen.live.inputs import FIRST_ROW, FIRST_VALUE_COLUMN, KEY_COLUMN, Inputs
from reportgen.live.references import InputReference
from reportgen.live.sheet import LiveSheet, Watch, Watches
from reportgen.reading.stored import WORKBOOK_FORMAT
from reportgen.render.workbook import groups_sheet
from reportgen.render.workbook.groups_sheet import GroupsSheet
from reportgen.render.workbook.inputs_sheet import COLUMNS_AFTER_VALUES, HEADER_ROW, input_position
from reportgen.render.workbook.series_sheet import SeriesSheet
from reportgen.render.workbook.sheet import Sheet, address
from reportgen.report.document.workbook import Rebuild

REBUILD_COLUMN, FLAG_COLUMN, COPY_COLUMN = 0, 1, 3
SPARE_ROWS = 30  # Under the inputs, watched for rows that are added.
PIECE = 30_000  # Characters of the record in one cell.


class Record:
    def __init__(
        self, sheet: Sheet, inputs_sheet: Sheet, inputs: Inputs, series: SeriesSheet, groups: GroupsSheet
    ) -> None:
        self.sheet = sheet
        self.series, self.groups = series, groups
        self.inputs_sheet = inputs_sheet
        self._rows = len(inputs.rows) + SPARE_ROWS
        columns = FIRST_VALUE_COLUMN + len(inputs.scenarios)
        self._next_flag_row = 0
        self._next_watch_column = COPY_COLUMN + columns + 1
        sheet.raw.hide()
        self._copy(inputs)

        header = f"{inputs_sheet.quoted}!${HEADER_ROW + 1}:${HEADER_ROW + 1}"
        self.has_new_column = self.flag(f"IF(COUNTA({header})={columns + COLUMNS_AFTER_VALUES},0,1)")
        self.has_new_key = self.flag(f"SUMPRODUCT({self._differs(KEY_COLUMN, KEY_COLUMN)})")
        self._files_spoilt, self._files_edited = self._watch_series()
        if groups.sheet:
            self._watch_groups(groups.sheet)
        has_edit = f"SUMPRODUCT({self._differs(KEY_COLUMN, columns - 1)})"
        self.changed = self.flag("+".join([self.has_new_column, has_edit, *self._files_spoilt, *self._files_edited]))

    def _watch_series(self) -> tuple[list[str], list[str]]:
        """Flags for what no sheet can follow, such as a new row or an empty cell; and for a changed number."""
        spoilt, edited = [], []
        for each in self.series.series:
            rows = each.block.rows
            times, numbers = (self._write_column(values.tolist()) for values in (rows.times, rows.values))
            not_numbers = f"ABS({len(rows.times)}-COUNT({each.numbers}))"
            spoilt.append(f"SUMPRODUCT(--({each.times}<>{times}))+{not_numbers}+COUNTA({each.rows_below})")
            edited.append(f"SUMPRODUCT(--({each.numbers}<>{numbers}))")
        return ([self.total(spoilt)], [self.total(edited)]) if edited else ([], [])

    def _watch_groups(self, sheet: Sheet) -> None:
        """Likewise, against a copy of its blocks in which only the inputs are numbers."""
        first_column, as_built = self._next_watch_column, self.groups.as_built
        for (row, column), content in as_built.items():
            here = row, first_column + column
            if isinstance(content, groups_sheet.Repeat):
                self.sheet.formula(*here, f'{content.formula}&""', f"{content.value:.15g}")
            elif isinstance(content, str):
                self.sheet.text(*here, content)
            else:
                self.sheet.number(*here, content)
        rows, columns = (max(positions) + 1 for positions in zip(*as_built, strict=True))
        self._next_watch_column += columns + 1
        now = sheet.ref(groups_sheet.FIRST_ROW, 0, (rows, columns))
        copy = f"{address(groups_sheet.FIRST_ROW, first_column)}:{address(rows, first_column + columns)}"
        differs = f'(1-EXACT({now}&"",{copy}&""))'
        self._files_edited.append(self.flag(f"SUMPRODUCT({differs})"))
        self._files_spoilt.append(self.flag(f"SUMPRODUCT({differs}*(1-ISNUMBER({now})*ISNUMBER({copy})))"))

        typed = {source: home for source, home in self.groups.homes.items() if isinstance(source, InputReference)}
        on_inputs = {
            home: self.inputs_sheet.ref(*input_position(each.row, each.column)) for each, home in typed.items()
        }
        if on_inputs:
            groups_sheet.write_alarm(sheet, self.total([f"IF({cell}={home},0,1)" for home, cell in on_inputs.items()]))

    def _copy(self, inputs: Inputs) -> None:
        for row, given in enumerate(inputs.rows):
            self.sheet.text(row, COPY_COLUMN + KEY_COLUMN, given.key)
            for scenario, cell in given.cells.items():
                column = COPY_COLUMN + FIRST_VALUE_COLUMN + scenario
                if cell.number is None:
                    self.sheet.text(row, column, cell.text)
                else:
                    self.sheet.number(row, column, cell.number)

    def flag(self, formula: str) -> str:
        """A cell that is 0 as built. An error, as from an inserted row, counts as a change."""
        return self.cell(f"IFERROR({formula},1)", 0)

    def total(self, formulas: Sequence[str], as_built: int = 0) -> str:
        """The sum of flags that have a cell each, since together they could pass the length of a formula."""
        first = self._next_flag_row
        for formula in formulas:
            self.cell(f"IFERROR({formula},1)", as_built)
        return f"SUM({self.sheet.ref(first, FLAG_COLUMN, (self._next_flag_row - 1, FLAG_COLUMN))})"

    def kept(self, text: str) -> str:
        """A cell that holds text, which may be too long to stand in a formula."""
        row = self._new_flag_row()
        self.sheet.text(row, FLAG_COLUMN, text)
        return self.sheet.ref(row, FLAG_COLUMN)

    def once_edited(self, formula: str) -> str:
        """A cell that is 0 as built, and works the formula out only after an edit."""
        row = self._new_flag_row()
        self.sheet.formula(row, FLAG_COLUMN, f"IF({self.changed}>0,{formula},0)", 0)
        return self.sheet.ref(row, FLAG_COLUMN)

    def cell(self, formula: str, value: float | str) -> str:
        """A cell for a formula that no reader need see."""
        row = self._new_flag_row()
        self.sheet.formula(row, FLAG_COLUMN, formula, value)
        return self.sheet.ref(row, FLAG_COLUMN)

    def kept_list(self, texts: Sequence[str]) -> tuple[str, str]:
        """The ranges of the texts, and of their places from 1."""
        column = self._next_watch_column
        self._next_watch_column += 2
        for row, text in enumerate(texts):
            self.sheet.text(row, column, text)
        self.sheet.numbers(0, column + 1, range(1, len(texts) + 1))
        entries, places = (self.sheet.ref(0, each, (len(texts) - 1, each)) for each in (column, column + 1))
        return entries, places

    def out_of_date(self, live: LiveSheet, doubts: Sequence[str]) -> str:
        """A flag for the edits that a live run cannot follow. `doubts` are the cells of those of its grid."""
        if live.rests_on_values:
            return self.changed
        follows_files = live.follows_files and live.follows_tables
        unfollowed = self.unfollowed(live.watches, doubts, follows_files=follows_files)
        if live.found is None:
            return unfollowed
        outdated = self.changed if live.found.rests_on is None else self.unfollowed(live.found.rests_on)
        still_as_built = []
        for cells in live.found.cells:
            on_inputs = ",".join(self.inputs_sheet.ref(*input_position(cell.row, cell.column)) for cell in cells)
            still_as_built.append(f"IF(COUNT({on_inputs})=0,1,0)" if cells else "1")
        return self.flag(f"{unfollowed}+{outdated}*{self.total(still_as_built, as_built=1)}")

    def concerns(self, live: LiveSheet) -> str:
        """A flag for any edit that bears on the run, whether or not it could be followed."""
        if live.rests_on_values or (live.found and live.found.rests_on is None):
            return self.changed
        return self.unfollowed(
            {column: [min(watch, Watch.OUT_OF_DATE) for watch in watches] for column, watches in live.watches.items()}
        )

    def unfollowed(self, watches: Watches, doubts: Sequence[str] = (), *, follows_files: bool = False) -> str:
        """A flag for the edits that one live sheet cannot follow."""
        terms = [self.has_new_key, *self._files_spoilt, *([] if follows_files else self._files_edited)]
        terms += [self.total(doubts)] if doubts else []
        for scenario, of_each_row in sorted(watches.items()):
            column, watch = FIRST_VALUE_COLUMN + scenario, self._write_watches(of_each_row)
            is_followed = f"({watch}={int(Watch.FOLLOWED)})*ISNUMBER({self._on_inputs(column, column)})"
            terms.append(f"SUMPRODUCT({self._differs(column, column)}*({watch}>0)*(1-{is_followed}))")
        return self.flag("+".join(terms))

    def write_for_rebuild(self, rebuild: Rebuild) -> None:
        record = {
            "format": WORKBOOK_FORMAT,
            "language": self.sheet.say.code,
            "decimal": rebuild.decimal_mark,
            "files": {
                path: {"delimiter": file.delimiter, "rows": file.rows, "merges": file.merges}
                for path, file in rebuild.files.items()
            },
            "data": rebuild.excerpts,
        }
        if rebuild.translations:
            record["translations"] = rebuild.translations
        if self.groups.for_rebuild:
            record["blocks"] = self.groups.for_rebuild
        if self.series.for_rebuild:
            record["series"] = self.series.for_rebuild
        text = json.dumps(record, separators=(",", ":"))
        text = text.replace("_x", "\\u005fx")  # _x0041_ is an escape in a workbook.
        for row, start in enumerate(range(0, len(text), PIECE)):
            self.sheet.text(row, REBUILD_COLUMN, f"[{text[start : start + PIECE]}]")

    def _new_flag_row(self) -> int:
        self._next_flag_row += 1
        return self._next_flag_row - 1

    def _write_watches(self, watches: list[Watch]) -> str:
        spare = [Watch.NOTHING] * SPARE_ROWS
        return self._write_column([int(watch) for watch in watches + spare])

    def _write_column(self, numbers: Sequence[float]) -> str:
        column = self._next_watch_column
        self._next_watch_column += 1
        self.sheet.numbers(0, column, numbers)
        return f"{address(0, column)}:{address(len(numbers) - 1, column)}"

    def _here(self, first_column: int, last_column: int) -> str:
        return f"{address(0, first_column)}:{address(self._rows - 1, last_column)}"

    def _on_inputs(self, first_column: int, last_column: int) -> str:
        return self.inputs_sheet.ref(FIRST_ROW, first_column, (FIRST_ROW + self._rows - 1, last_column))

    def _differs(self, first_column: int, last_column: int) -> str:
        """An array with 1 for each cell in these columns of Inputs that is not as it was built."""
        now = self._on_inputs(first_column, last_column)
        as_built = self._here(COPY_COLUMN + first_column, COPY_COLUMN + last_column)
        return f'(1-EXACT({now}&"",{as_built}&""))'  # Without &"", LibreOffice compares as formatted.
