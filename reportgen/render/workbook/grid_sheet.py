"""The sheet of grids: each result over two sweeps, in coloured cells under their key."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.render.workbook.number_formats import number_format
from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.status import write_status
from reportgen.render.workbook.styles import BOLD, HEADER, MUTED, RIGHT, SECTION, SMALL, SUBHEADER, TITLE, Style
from reportgen.render.workbook.table_sheet import FIRST_TITLE_ROW, write_value
from reportgen.render.workbook.text_sizes import PADDING, text_width, within
from reportgen.report.document.sweeps import NO_SHADE, HeatMap, Shade
from reportgen.text import Text

LABEL_WIDTH = 24
NARROWEST, WIDEST = 11, 26
FEWEST_COLUMNS_OF_PROSE = 8
MOST_COLUMNS_IN_PORTRAIT = 9
PORTRAIT, LANDSCAPE = 1.38, 0.62  # A4's printable height over its width, with a little to spare.
SHOWN_DIGITS = 4
CENTRED: Style = {"align": "center"}
EDGED: Style = {"border": 1, "border_color": "#FFFFFF"}


def write_grid_sheet(sheet: Sheet, maps: Sequence[HeatMap], changed: str) -> None:
    columns = max(FEWEST_COLUMNS_OF_PROSE, *(len(each.columns) for each in maps))
    labels = [label for each in maps for label in (*each.columns, *(shade.label for shade in each.key))]
    sheet.set_width(0, LABEL_WIDTH)
    for column in range(1, columns + 1):
        sheet.set_width(column, within(max(map(text_width, labels)) + PADDING, NARROWEST, WIDEST))
    is_upright = columns <= MOST_COLUMNS_IN_PORTRAIT
    if is_upright:
        sheet.raw.set_portrait()
    sheet.paragraph(0, FEWEST_COLUMNS_OF_PROSE, sheet.title, TITLE)
    write_status(sheet, FEWEST_COLUMNS_OF_PROSE, changed, Text("Values, as built."))
    row, page_starts = FIRST_TITLE_ROW, [0]
    page_height = sheet.pixels_across(range(columns + 1)) * (PORTRAIT if is_upright else LANDSCAPE)
    for heat_map in maps:
        end = _write_map(sheet, row, heat_map)
        if row > FIRST_TITLE_ROW and sheet.pixels_down(range(page_starts[-1], end)) > page_height:
            page_starts.append(row)
        row = end + 2
    sheet.raw.set_h_pagebreaks(page_starts[1:])


def _write_map(sheet: Sheet, row: int, heat_map: HeatMap) -> int:
    """Gives the row after it."""
    sheet.paragraph(row, FEWEST_COLUMNS_OF_PROSE, heat_map.title, SECTION)
    sheet.text(row + 1, 0, sheet.say(Text("Colours")), MUTED, SMALL, RIGHT)
    for column, shade in enumerate(heat_map.key, 1):
        sheet.text(row + 1, column, shade.label, _filled(shade), CENTRED, SMALL)
    sheet.text(row + 3, 1, heat_map.across, BOLD)
    sheet.text(row + 4, 0, heat_map.down, HEADER, RIGHT)
    for column, label in enumerate(heat_map.columns, 1):
        sheet.text(row + 4, column, label, HEADER, RIGHT)
    _write_cells(sheet, row + 5, heat_map)
    row += 5 + len(heat_map.rows)
    if heat_map.caption:
        sheet.paragraph(row, FEWEST_COLUMNS_OF_PROSE, heat_map.caption, MUTED)
    return row


def _write_cells(sheet: Sheet, first_row: int, heat_map: HeatMap) -> None:
    cells = [cell for row in heat_map.figures for cell in row]
    numbers = [cell.number for cell in cells if isinstance(cell.number, float | int)]
    pattern = number_format(numbers, is_share=any(cell.is_share for cell in cells), digits=SHOWN_DIGITS)
    for row, label in enumerate(heat_map.rows):
        sheet.text(first_row + row, 0, label, SUBHEADER, RIGHT)
        for column, cell in enumerate(heat_map.figures[row]):
            place = heat_map.shades[row, column]
            fill = MUTED if place == NO_SHADE else _filled(heat_map.key[place])
            write_value(sheet, first_row + row, 1 + column, cell, fill | RIGHT | {"num_format": pattern})


def _filled(shade: Shade) -> Style:
    return EDGED | {"bg_color": shade.colour, "font_color": shade.ink}
