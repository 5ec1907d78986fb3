"""How a sheet says that it can no longer be trusted. A flag is a formula that is 0 as built, and above 0 then."""

from __future__ import annotations

from typing import NamedTuple

from reportgen.render.workbook.sheet import Sheet, address, literal
from reportgen.render.workbook.styles import MUTED
from reportgen.text import Text

STATUS_ROW = 1  # Under the title.


class Trouble(NamedTuple):
    short: Text
    long: Text


OUT_OF_DATE = Trouble(
    Text("Out of date"),
    Text(
        "Out of date: this sheet cannot follow an edit on Inputs. Save and close, then run 'reportgen build' "
        "on this file."
    ),
)
OUT_OF_RANGE = Trouble(
    Text("Input out of range"),
    Text("An input is outside its allowed range, or two inputs disagree. Do not rely on these numbers."),
)
TOO_SHORT = Trouble(
    Text("Table too short"),
    Text("The table no longer reaches t_end. Save and close, then run 'reportgen build' on this file."),
)
TOO_COARSE = Trouble(
    Text("Step too coarse"),
    Text(
        "The step is too coarse for these inputs, so the numbers are not accurate. Save and close, then run "
        "'reportgen build' on this file."
    ),
)
NOT_CHOSEN = Trouble(
    Text("Choose it above"),
    Text("Out of date: Inputs have changed. Choose this run from the list on Summary, and it follows them."),
)
# What a live sheet's check cell can find, in the order of its codes from 1.
TROUBLES = (OUT_OF_DATE, OUT_OF_RANGE, TOO_SHORT, TOO_COARSE, NOT_CHOSEN)
CODES = {trouble: code for code, trouble in enumerate(TROUBLES, 1)}

_NEEDS_A_REBUILD = Text("Out of date: Inputs have changed. Save and close, then run 'reportgen build' on this file.")


def by_code(check_cell: str, texts: list[str]) -> str:
    """A formula for the first text while the sheet is sound, and else for that of its trouble."""
    return f"CHOOSE({check_cell}+1,{','.join(map(literal, texts))})"


def write_status(sheet: Sheet, last_column: int, flag: str, usual: Text, stale: Text = _NEEDS_A_REBUILD) -> None:
    """For a sheet of values: a line that turns red, and says so, once `flag` shows that they are out of date."""
    as_built, warning = sheet.say(usual), sheet.say(stale)
    formula = f"IF({flag}>0,{literal(warning)},{literal(as_built)})"
    sheet.paragraph(STATUS_ROW, last_column, as_built, MUTED, formula=formula, room_for=warning)
    sheet.style_when(f"{address(STATUS_ROW, 0)}<>{literal(as_built)}", (STATUS_ROW, 0), (STATUS_ROW, last_column))
