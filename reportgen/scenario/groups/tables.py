"""`TABLE(people.csv, population)` and `TABLE(contacts.csv)`: a number for each member, found by its name."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise

from reportgen.errors import Cell, ScenarioError, any_of, listed, quoted, refusal, sentences
from reportgen.formula.subscripts import members_in
from reportgen.model.groups import TableValue
from reportgen.reading.data_file import loosely
from reportgen.reading.numbers import plain
from reportgen.reading.table import Row
from reportgen.scenario.data_selection import place_in
from reportgen.scenario.data_values import SHORT_QUOTE, refuse_shifted_cells
from reportgen.scenario.file_calls import FileCall
from reportgen.scenario.groups.kinds import MOST_LISTED, Kinds, is_spoilt_range
from reportgen.scenario.library import Library, path_in
from reportgen.scenario.sources import Entry
from reportgen.text import Text

_WHOLE_NUMBER = re.compile(r"0*(?P<digits>\d+)(?:[.,]0+)?")  # 01, 1 and 1.0
_TOTAL = re.compile(r"(?:totale?s?|all|sum|suma|tod[oa]s|tote?s)\b.*")


class GroupTable:
    """The file that one cell names."""

    def __init__(
        self,
        entry: Entry,
        call: FileCall,
        of_family: Sequence[str],
        kinds: Kinds,
        conditions: Sequence[Entry],
        library: Library,
    ) -> None:
        """`of_family` holds the kind of group of each of the key's subscripts."""
        self._entry, self._call, self._of_family, self._kinds = entry, call, of_family, kinds
        self._warnings = library.warnings
        if call.column is None and len(of_family) != 2:
            hint = Text(
                "Name the column too, as in TABLE({file}, population); or give the key two subscripts.", file=call.file
            )
            cause = Text("TABLE({file}) is a matrix, but {key} is none.", file=call.file, key=quoted(str(entry.key)))
            raise refusal(entry.cell, cause, hint)
        selection = repr([call.column, sorted((each.key.name, each.text) for each in conditions)])
        self._data, use = library.data(replace(entry, part=call.file), f"TABLE {selection}", self._header_and_start)
        place = place_in(self._data, [each for each in conditions if self._data.columns_headed(each.key.name)])
        self._warnings += place.warnings
        self._unmet = [each.key.name for each in conditions if not self._data.columns_headed(each.key.name)]
        self._rows = place.rows
        self._columns = [column for column in range(self._data.table.width) if column not in place.columns]
        self._name_columns: dict[int, int] = {}  # For the place of a subscript, the column that names its members.
        self._headed: dict[str, list[int]] = defaultdict(list)  # The columns of a matrix, by their member.
        self._across = 1  # The place of the subscript that heads them.
        if call.column is None:
            read = self._lay_out_matrix()
        else:
            self._column = self._data.column_headed(call.column, entry.cell)
            self._find_name_columns(range(len(of_family)), [each for each in self._columns if each != self._column])
            read = [self._column]
        refuse_shifted_cells(self._data, self._rows, read, ignored=range(min(read, default=0)))
        self._rows_named = self._rows_by_members()
        use.add(self._rows, {*place.columns, *self._name_columns.values(), *read})

    def value_for(self, members: Sequence[str]) -> TableValue:
        row = self._row_for(members)
        column = self._column_for(members[self._across]) if self._call.column is None else self._column
        cell, number = self._data.table.cell(row, column), self._data.number(row, column)
        if number is None:
            if cell.text:
                cause = Text(
                    "{text} is not a number, and {cell} reads it.",
                    text=quoted(cell.text, SHORT_QUOTE),
                    cell=self._entry.cell.shown_address,
                )
            else:
                cause = Text("The cell is empty, and {cell} reads it.", cell=self._entry.cell.shown_address)
            raise refusal(cell, cause, Text("Give it a plain number, which may be 0."))
        heading = ", ".join(self._data.table.texts(each)[row] for each in self._name_columns.values())
        path = path_in(replace(self._entry, part=self._call.file))
        return TableValue(self._call.file, heading, self._data.heading(column).text, cell, number, path)

    def _header_and_start(self, file: str, opening: Sequence[Row]) -> tuple[int, int]:
        """Headings may be figures, as ages are. So the header is the first row with any of those wanted."""
        members = (member for kind in self._of_family for member in self._kinds[kind])
        wanted = set(map(_spelling, [self._call.column] if self._call.column else members))
        if len(opening) < 2:
            cause = Text("It has no rows below a header.")
            raise refusal(file, cause, Text("Give it a header, and a row for each member."))

        def is_header(row: Row, below: Row) -> bool:
            heads = (cell for column, cell in row.items() if self._call.column or column > min(below))
            return not wanted.isdisjoint(_spelling(cell.text) for cell in heads) and max(row) >= min(max(below), 1)

        headers = (index for index, pair in enumerate(pairwise(opening)) if is_header(*pair))
        wide = (index for index, row in enumerate(opening[:-1]) if len(row) > 1)
        header = next(chain(headers, wide), 0)
        return header, header + 1

    def _lay_out_matrix(self) -> list[int]:
        """The columns of its numbers. Between two kinds of group, it may lie either way."""
        headings = {column: cell for column, cell in self._data.headings.items() if column in self._columns}
        names = self._columns[0]
        self._require_a_corner(names)
        if self._of_family[0] != self._of_family[1]:
            heading_texts = [cell.text for column, cell in headings.items() if column != names]
            down, across = (self._count_members(kind, heading_texts) for kind in self._of_family)
            is_turned = self._data.columns_headed(self._of_family[1]) == [names] and down > 0
            self._across = 0 if down > across or is_turned else 1
        self._find_name_columns([1 - self._across], self._columns, otherwise=names)
        [names] = self._name_columns.values()
        kind, others = self._of_family[self._across], []
        for column, cell in headings.items():
            if column != names and (member := self._member_named(cell.text, kind)):
                self._headed[member].append(column)
            elif column > names and any(self._data.number(row, column) is not None for row in self._rows):
                others.append(cell)
        self._other_headings = others
        if len(self._headed) == len(self._kinds[kind]):
            self._warn_of(others, kind)
        return sorted(
            [*(column for columns in self._headed.values() for column in columns), *(c.column for c in others)]
        )

    def _require_a_corner(self, names: int) -> None:
        """R and some other programs leave it out, which would shift every heading to the left."""
        data, corner = self._data, self._data.heading(names)
        is_short = all(data.table.widths[row] == data.table.widths[data.header] + 1 for row in self._rows)
        if is_short and any(self._member_named(corner.text, kind) for kind in self._of_family):
            cause = Text("The header begins with {text}, above the names of the rows.", text=quoted(corner.text))
            hint = Text("Insert an empty cell before it, so that each heading is above its numbers.")
            raise refusal(corner, cause, hint)

    def _find_name_columns(self, places: Iterable[int], columns: list[int], otherwise: int | None = None) -> None:
        """For each subscript, the column headed by its kind of group, or else the first with most of its members."""
        for place in places:
            kind = self._of_family[place]
            free = [column for column in columns if column not in self._name_columns.values()]
            counts = {column: self._count_members(kind, self._texts(column)) for column in free}
            headed = [column for column in self._data.columns_headed(kind) if column in free]
            if headed and self._of_family.count(kind) == 1:
                self._name_columns[place] = headed[0]
            elif any(counts.values()):
                fullest = [column for column in free if counts[column] == max(counts.values())]
                if self._call.column:
                    self._refuse_rivals(fullest, kind, places_left=len(self._of_family) - place)
                self._name_columns[place] = fullest[0]
            elif otherwise is not None:
                self._name_columns[place] = otherwise
        if self._of_family and not self._name_columns and columns:
            self._name_columns[0] = columns[0]

    def _refuse_rivals(self, columns: Sequence[int], kind: str, places_left: int) -> None:
        """Where members are figures, a column of codes may hold them too."""
        if len({tuple(map(_spelling, self._texts(column))) for column in columns}) > places_left:
            headings = any_of(quoted(self._data.heading(column).text) for column in columns[:2])
            cause = Text(
                "The members of '{kind}' could be under {headings} in {file}.",
                kind=kind,
                headings=headings,
                file=self._data.name,
            )
            raise refusal(self._entry.cell, cause, Text("Head the right column '{kind}'.", kind=kind))

    def _texts(self, column: int) -> list[str]:
        texts = self._data.table.texts(column)
        return [texts[row] for row in self._rows]

    def _count_members(self, kind: str, texts: Iterable[str]) -> int:
        return len(set(map(_spelling, self._kinds[kind])).intersection(map(_spelling, set(texts))))

    def _member_named(self, text: str, kind: str) -> str | None:
        members = self._kinds[kind]
        return text if text in members else next((each for each in members if _spelling(each) == _spelling(text)), None)

    def _rows_by_members(self) -> dict[tuple[str | None, ...], list[int]]:
        named = []
        for place, column in self._name_columns.items():
            kind, texts = self._of_family[place], self._texts(column)
            members = {text: self._member_named(text, kind) for text in set(texts)}
            named.append([members[text] for text in texts])
            if set(self._kinds[kind]) <= set(members.values()):
                self._warn_of(self._other_names(place), kind)
        rows = defaultdict(list)
        for row, *of_row in zip(self._rows, *named, strict=True):
            rows[tuple(of_row)].append(row)
        return rows

    def _other_names(self, place: int) -> list[Cell]:
        """The first cell with each name that is no member. A line of one cell is a footnote."""
        column, kind = self._name_columns[place], self._of_family[place]
        first_rows: dict[str, int] = {}
        for row, text in zip(self._rows, self._texts(column), strict=True):
            first_rows.setdefault(text, row)
        rows = [row for text, row in first_rows.items() if text and not self._member_named(text, kind)]
        return [self._cell(row, column) for row in rows if len(self._data.table.row(row)) > 1]

    def _cell(self, row: int, column: int) -> Cell:
        return self._data.table.cell(row, column)

    def _warn_of(self, others: Sequence[Cell], kind: str) -> None:
        if left_out := [cell for cell in others if not _TOTAL.fullmatch(loosely(cell.text))]:
            self._warnings.append(
                Text(
                    "{file} also has {names}, which '{key}' does not list, so those figures are left out. If they "
                    "belong in the model, list them.",
                    file=self._data.name,
                    names=listed([quoted(cell.text, SHORT_QUOTE) for cell in left_out], MOST_LISTED),
                    key=f"groups: {kind}",
                )
            )

    def require_names_for(self, varying: Iterable[int]) -> None:
        """The places of the subscripts that the row runs over. The file need not name a member that the key fixes."""
        for place in varying:
            if place not in self._name_columns and (self._call.column or place != self._across):
                kind = self._of_family[place]
                cause = Text("{file} has no column that names each {kind}.", file=self._data.name, kind=kind)
                hint = Text(
                    "Give it a column for each subscript. For a matrix, write TABLE({file}).", file=self._call.file
                )
                raise refusal(self._entry.cell, cause, hint)

    def _row_for(self, members: Sequence[str]) -> int:
        wanted = tuple(members[place] for place in self._name_columns)
        rows = self._rows_named.get(wanted, [])
        if not rows:
            others = [cell for place in self._name_columns for cell in self._other_names(place)]
            member = ", ".join(wanted)
            raise self._lacks(
                Text("{file} has no row for {member}.", file=self._data.name, member=quoted(member)), others
            )
        if len(rows) > 1:
            first, second = (self._cell(row, next(iter(self._name_columns.values()), 0)) for row in rows[:2])
            raise self._repeated(wanted, first.address, second.address)
        return rows[0]

    def _repeated(self, wanted: Sequence[str], first: str, second: str) -> ScenarioError:
        """`first` and `second` are the addresses of two rows that fit."""
        if wanted:
            member = ", ".join(wanted)
            cause = Text(
                "{file} has more than one row for {member}: see {first} and {second}.",
                file=self._data.name,
                member=quoted(member),
                first=first,
                second=second,
            )
            hint = Text("Keep one, or choose among them with a row such as 'where: region'.")
        else:
            cause = Text(
                "{file} has more than one row, and {key} is one value: see {first} and {second}.",
                file=self._data.name,
                key=quoted(str(self._entry.key)),
                first=first,
                second=second,
            )
            hint = Text(
                "Give the key a subscript. Or keep one, or choose among them with a row such as 'where: region'."
            )
        if self._unmet:
            cause = sentences(
                cause, Text("It has no column headed {heading} to choose by.", heading=quoted(self._unmet[0]))
            )
        return refusal(self._entry.cell, cause, hint)

    def _column_for(self, member: str) -> int:
        columns = self._headed.get(member)
        if not columns:
            raise self._lacks(
                Text("{file} has no column for {member}.", file=self._data.name, member=quoted(member)),
                self._other_headings,
            )
        if len(columns) > 1:
            first, second = (self._data.heading(column).address for column in columns[:2])
            cause = Text(
                "{member} heads both {first} and {second} of {file}.",
                member=quoted(member),
                first=first,
                second=second,
                file=self._data.name,
            )
            raise refusal(self._entry.cell, cause, Text("Rename or remove one of them."))
        return columns[0]

    def _lacks(self, cause: Text, others: Sequence[Cell]) -> ScenarioError:
        texts = [cell.text for cell in others]
        hint = Text("Add one, or give that member a row of its own here.")
        if spoilt := next((cell for cell in others if is_spoilt_range(cell.text)), None):
            hint = Text(
                "Its {cell} is {text}: a spreadsheet has probably turned a range into a date. Type it again, "
                "starting with an apostrophe.",
                cell=spoilt.address,
                text=quoted(spoilt.text),
            )
        elif texts:
            hint = Text(
                "It has {choices}: spell them alike.",
                choices=listed([quoted(text, SHORT_QUOTE) for text in texts], MOST_LISTED),
            )
        return refusal(self._entry.cell, cause, hint)


@lru_cache(maxsize=4096)
def _spelling(text: str) -> str:
    """The same for Niños and ninos, for 0–4 and 0 - 4, and for 01 and 1."""
    spelt = loosely(plain(text))
    if match := _WHOLE_NUMBER.fullmatch(spelt):
        return match["digits"]
    return "".join(members_in(spelt)).replace(" ", "")
