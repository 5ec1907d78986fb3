"""Native charts. A trace of a live run reads that run's sheet; any other reads the sheet of chart data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from reportgen.formula import excel_limits
from reportgen.formula.functions import Array
from reportgen.render.workbook.run_sheet import FIRST_ROW, Placed, has_excel_dates, serial_formula, serials
from reportgen.render.workbook.sheet import GREY, HEADER, NAVY, RULE, Sheet, address, number_format
from reportgen.report.document.sections import Axis, Chart, Mark, Trace, heights, outline, visible_floor

_DASHES = ("solid", "dash", "round_dot", "dash_dot")
_FONT = {"name": "Arial", "size": 9, "color": GREY, "bold": False}
_DATA_ROW = 3
MOST_BAND_POINTS = 240


def _pale(colour: str, strength: float) -> str:
    channels = (int(colour[place : place + 2], 16) for place in (1, 3, 5))
    return "#" + "".join(f"{round(255 - strength * (255 - channel)):02X}" for channel in channels)


def legend_rows(chart: Chart, width: int) -> int:
    """The rows of a sheet that the legend will take from the plot."""
    labels = [trace.label for trace in chart.traces if trace.label and trace.mark is not Mark.PEAK]
    return math.ceil(len(labels) / max(1, width // (70 + 6 * max(map(len, labels))))) if len(labels) > 1 else 0


class Charts:
    def __init__(self, data: Sheet, placed: Mapping[int, Placed]) -> None:
        self.data, self.placed = data, placed
        self.column = 0
        self._stored: dict[bytes, list[Any]] = {}

    def is_live(self, trace: Trace) -> bool:
        placed = self.placed.get(trace.link.run) if trace.link else None
        return bool(
            placed
            and trace.link
            and all(name in placed.columns or name in placed.cells for name in (trace.link.x, trace.link.y))
        )

    def flags(self, chart: Chart, changed: str) -> str:
        """A formula that is above 0 when the chart no longer shows the inputs' true outcome."""
        if not all(self.is_live(trace) for trace in chart.traces):
            return changed
        return "+".join(dict.fromkeys(self.placed[trace.link.run].out_of_date for trace in chart.traces if trace.link))

    def new_column(self, heading: str, rows: int) -> list[Any]:
        self.data.set_width(self.column, 14)
        self.data.text(_DATA_ROW - 1, self.column, heading[:60], HEADER)
        self.column += 1
        return [self.data.title, _DATA_ROW, self.column - 1, _DATA_ROW + rows - 1, self.column - 1]

    def stored(self, heading: str, values: Array | list[str]) -> list[Any]:
        key = values.tobytes() if isinstance(values, np.ndarray) else "\0".join(values).encode()
        if key not in self._stored:
            self._stored[key] = self.new_column(heading, len(values))
            if isinstance(values, np.ndarray):
                self.data.numbers(
                    _DATA_ROW,
                    self.column - 1,
                    (float(f"{value:.9g}") for value in values.tolist()),
                    {"num_format": number_format(values)},
                )
            else:
                for row, text in enumerate(values, _DATA_ROW):
                    self.data.text(row, self.column - 1, text, {"shrink": True})
        return self._stored[key]

    def named(self, text: str) -> list[Any]:
        """As a cell, because XlsxWriter takes a title that looks like a reference for one."""
        return self.stored("", [text])[:3]

    def fixed(self, values: Array, axis: Axis, floor: float) -> list[Any]:
        if axis.dates and has_excel_dates(axis.dates):
            values = serials(axis.dates, values)
        return self.stored(
            axis.label, np.where(values >= floor, values, np.nan) if axis.log else np.asarray(values, float)
        )

    def linked(self, trace: Trace, name: str, axis: Axis) -> list[Any]:
        assert trace.link
        placed = self.placed[trace.link.run]
        dates = axis.dates if has_excel_dates(axis.dates) else None
        if trace.mark in (Mark.PEAK, Mark.LEVEL):
            cells = [placed.cells[each] for each in (("t_start", "t_end") if name == "t" else [name] * len(trace.x))]
            cells = [
                (serial_formula(dates, cell), float(serials(dates, np.array(value)))) if dates else (cell, value)
                for cell, value in cells
            ]
        else:
            column, values = placed.columns["(date)" if dates and name == "t" and "(date)" in placed.columns else name]
            if not axis.log and np.isfinite(values).all():
                return [placed.sheet.title, FIRST_ROW, column, FIRST_ROW + len(values) - 1, column]
            cells = [
                (f"{placed.sheet.quoted}!{address(row, column, fixed=False)}", value)
                for row, value in enumerate(values.tolist(), FIRST_ROW)
            ]
        key = f"{cells[0][0]}{len(cells)}{cells[-1][0]}{axis.log}".encode()
        if key not in self._stored:
            self._stored[key] = self.new_column(axis.label, len(cells))
            style = self.data.book.style({"num_format": number_format(value for _, value in cells)})
            for row, (cell, value) in enumerate(cells, _DATA_ROW):
                # A chart skips #N/A, but draws text as 0, and cannot draw 0 on a log axis.
                formula = (
                    f"IF(N({cell})>0,{cell},NA())"
                    if axis.log
                    else cell
                    if dates
                    else f"IF(ISNUMBER({cell}),{cell},NA())"
                )
                drawable = value > 0 if axis.log else math.isfinite(value)
                self.data.styled_formula(row, self.column - 1, formula, value if drawable else "#N/A", style)
        return self._stored[key]

    def draw(self, sheet: Sheet, row: int, chart: Chart, offset: int, size: tuple[int, int]) -> None:
        drawn = self.bars(chart) if chart.categories else self.scatter(chart)
        drawn.set_title(
            {
                "name": self.named(chart.title),
                "name_font": {
                    "name": "Arial",
                    "size": 11 if len(chart.title) < 55 else 10,
                    "bold": True,
                    "color": NAVY,
                },
            }
        )
        drawn.set_chartarea({"border": {"color": RULE}})
        drawn.set_size({"width": size[0], "height": size[1]})
        drawn.show_hidden_data()
        sheet.raw.insert_chart(
            row, 0, drawn, {"x_offset": offset, "y_offset": 2, "object_position": 2, "description": chart.alt[:1000]}
        )

    def axis(self, axis: Axis, values: Array, *, grid: bool) -> dict[str, Any]:
        options = {
            "num_font": _FONT,
            "line": {"color": "#B5BCC6"},
            "label_position": "low",
            "major_gridlines": {"visible": grid, "line": {"color": "#E8EBF0"}},
        }
        if axis.label:
            options |= {"name": self.named(axis.label), "name_font": _FONT | {"size": 10}}
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        if axis.log:
            floor = 10.0 ** math.floor(math.log10(visible_floor(values)))
            plain = floor >= 1e-5 and largest < 1e7
            return options | {"log_base": 10, "min": floor, "num_format": "General" if plain else "0E+00"}
        if axis.dates and has_excel_dates(axis.dates):
            days = float(np.nanmax(values) - np.nanmin(values)) * axis.dates.days
            unit = next((step for step in (1, 2, 7, 14, 28, 56, 91, 182, 365) if days <= 7 * step), None)
            return options | {"num_format": "d mmm" if days < 400 else "mmm yyyy", "major_unit": unit}
        if axis.is_share:
            return options | {"num_format": "0%" if largest > 0.08 else "0.0%" if largest > 0.008 else "0.0E+00"}
        return options | {
            "num_format": "#,##0"
            if 1000 <= largest < 1e10 and np.nanmax(values) - np.nanmin(values) > 20
            else "General"
        }

    def bars(self, chart: Chart) -> Any:
        drawn, trace = self.data.book.workbook.add_chart({"type": "bar"}), chart.traces[0]
        series = {"categories": self.stored("", list(chart.categories)), "values": self.stored(chart.x.label, trace.y)}
        drawn.add_series(series | {"fill": {"color": trace.colour}, "gap": 60})
        drawn.set_x_axis(self.axis(chart.x, trace.y, grid=True) | {"label_position": "high"})
        drawn.set_y_axis({"reverse": True, "num_font": _FONT, "label_position": "low", "line": {"color": "#B5BCC6"}})
        drawn.set_legend({"none": True})
        return drawn

    def scatter(self, chart: Chart) -> Any:
        drawn = self.data.book.workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        across = np.concatenate([outline(trace)[0] for trace in chart.traces])
        up = heights(chart)
        floors = [visible_floor(values) if axis.log else -np.inf for values, axis in ((across, chart.x), (up, chart.y))]
        unlisted, listed = [], 0
        for trace in sorted(chart.traces, key=lambda trace: trace.mark is not Mark.BAND):
            for series in self.series(trace, chart, *floors):
                if trace.label and trace.mark is not Mark.PEAK:
                    series["name"], listed = self.named(trace.label), listed + 1
                else:
                    unlisted.append(len(drawn.series))
                if len(drawn.series) == excel_limits.CHART_SERIES:  # XlsxWriter would drop it.
                    raise RuntimeError(f"Excel does not allow so many series in the chart '{chart.title}'.")
                drawn.add_series(series)
        x, y = self.axis(chart.x, across, grid=False), self.axis(chart.y, up, grid=True)
        if (chart.x.is_time or chart.x.dates) and not chart.x.log:
            ends = np.array([np.nanmin(across), np.nanmax(across)])
            x["min"], last = (
                serials(chart.x.dates, ends).tolist()
                if chart.x.dates and has_excel_dates(chart.x.dates)
                else ends.tolist()
            )
            if not any(map(self.is_live, chart.traces)):  # A live chart must be free to grow with t_end.
                x["max"] = last
        x["crossing"], y["crossing"] = "min", "min"
        drawn.set_x_axis(x)
        drawn.set_y_axis(y)
        drawn.set_legend(
            {"position": "bottom", "font": _FONT, "delete_series": unlisted} if listed > 1 else {"none": True}
        )
        return drawn

    def series(self, trace: Trace, chart: Chart, x_floor: float, y_floor: float) -> list[dict[str, Any]]:
        if trace.upper is not None:
            return self.band(trace, trace.upper, chart, x_floor, y_floor)
        if self.is_live(trace) and trace.link:
            places = {
                "categories": self.linked(trace, trace.link.x, chart.x),
                "values": self.linked(trace, trace.link.y, chart.y),
            }
        else:
            across, up = outline(trace)
            places = {"categories": self.fixed(across, chart.x, x_floor), "values": self.fixed(up, chart.y, y_floor)}
        return [places | _style(trace)]

    def band(self, trace: Trace, upper: Array, chart: Chart, x_floor: float, y_floor: float) -> list[dict[str, Any]]:
        """Its two edges, with close-set error bars as shading: a scatter chart has no fill."""
        line = {"marker": {"type": "none"}, "line": {"color": trace.colour, "width": 0.5, "transparency": 60}}
        across = self.fixed(trace.x, chart.x, x_floor)
        edges = [
            line | {"categories": across, "values": self.fixed(edge, chart.y, y_floor)} for edge in (trace.y, upper)
        ]
        even = np.linspace(trace.x[0], trace.x[-1], MOST_BAND_POINTS)
        low, high = (np.interp(even, trace.x, np.maximum(edge, y_floor)) for edge in (trace.y, upper))
        _, first, column, last, _ = self.stored(chart.y.label, np.nan_to_num(high - low))
        lengths = f"={self.data.ref(first, column, (last, column))}"
        bars = {"type": "custom", "direction": "minus", "end_style": 0, "plus_values": lengths, "minus_values": lengths}
        shading = {
            "categories": self.fixed(even, chart.x, x_floor),
            "values": self.fixed(high, chart.y, y_floor),
            "marker": {"type": "none"},
        }
        bars["line"] = {"color": trace.colour, "width": 1.25, "transparency": 85}
        return [shading | {"line": {"none": True}, "y_error_bars": bars}, *edges]


def _style(trace: Trace) -> dict[str, Any]:
    widths = {
        Mark.LINE: 2.0 if len(trace.x) < 1000 else 1.5,
        Mark.JOINED_POINTS: 1.75,
        Mark.PATH: 0.5,
        Mark.BARS: 1.5,
        Mark.LEVEL: 1.5,
        Mark.REFERENCE: 1.25,
    }
    sizes = {
        Mark.POINTS: 5 if len(trace.x) < 200 else 2,
        Mark.JOINED_POINTS: 5,
        Mark.PEAK: 8,
        Mark.STABLE: 8,
        Mark.UNSTABLE: 8,
    }
    colour = _pale(trace.colour, 0.55) if trace.mark is Mark.PATH else trace.colour
    line = {"color": colour, "width": widths.get(trace.mark), "dash_type": _DASHES[trace.dash % len(_DASHES)]}
    line |= {"transparency": 40} if trace.mark is Mark.PATH else {}
    marker = {
        # LibreOffice draws no border round a marker, so a hollow one would vanish.
        "type": {Mark.STABLE: "diamond", Mark.UNSTABLE: "triangle"}.get(trace.mark, "circle"),
        "size": sizes.get(trace.mark),
        "fill": {"color": colour},
        "border": {"color": colour},
    }
    style: dict[str, Any] = {
        "line": line if trace.mark in widths else {"none": True},
        "marker": marker if trace.mark in sizes else {"type": "none"},
    }
    if trace.mark is Mark.PEAK and trace.label:
        shown = number_format(trace.y, digits=4, may_change=True)
        style["data_labels"] = {
            "value": True,
            "position": "above",
            "num_format": shown,
            "font": _FONT | {"bold": True, "color": colour},
        }
    return style
