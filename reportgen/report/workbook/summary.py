"""The table on Summary: a row a result, and a column for each of the first few runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.analysis.core.outcome import Outcome
from reportgen.live.sheet import RunSheet
from reportgen.report.differences import is_comparable
from reportgen.report.document.workbook import SummaryRow, SummaryTable
from reportgen.report.quantities import value_of
from reportgen.report.study import FINALS_IN_FULL, ReportedStudy
from reportgen.report.tables.over_time import A_TRACE
from reportgen.report.units import Special
from reportgen.report.workbook.amounts import amount_of, notation_of
from reportgen.report.workbook.sheets import ABOUT_CENTRAL_RUNS, MOST_CENTRAL_RUNS, RunSheets
from reportgen.text import Text, Words

LEADING_RESULTS = 4  # Only these are compared, since each takes two more rows.
LONG_TABLE = 8  # More results would push the charts off the first screen.


def summary_table(sheets: RunSheets) -> SummaryTable:
    study = sheets.study
    runs = [study.runs[sheet.index] for sheet in sheets.on_summary if not sheet.is_central]
    central = [sheets.central.runs[sheet.index] for sheet in sheets.on_summary if sheet.is_central]
    names = _names(study, runs)
    compared = _compared(study, names) if study.has_scenarios and len(runs) > 1 and not study.is_long_sweep else []
    rows = tuple(_row(study, [*runs, *central], name, is_compared=name in compared) for name in names)
    headings = tuple(_heading(sheets, sheet) for sheet in sheets.on_summary)
    note = None
    if len(runs) < len(study.runs):
        note = Text(
            "Runs shown here: {shown} of {count}. The sheet '{sheet}' has them all.",
            shown=len(runs),
            count=len(study.runs),
            sheet=Text("Sweep"),
        )
    return SummaryTable(
        headings,
        rows,
        study.sentences(*_on_what_is_live(sheets), note),
        is_long=len(study.results) > LONG_TABLE,
        central_runs=len(central),
        run_lists=sheets.lists,
    )


def _heading(sheets: RunSheets, sheet: RunSheet) -> str:
    """Beside central runs, each column says which it is."""
    study, run = sheets.study, sheets.study.runs[sheet.index]
    lines: list[Words] = [study.run_name(run, separator="\n")] if len(study.runs) > 1 else []
    if sheet.is_central:
        lines.append(Text("Central run"))
    elif sheets.of_central_runs and run.ensemble:
        lines.append(Text("Mean of {count} samples", count=run.settings.replicates))
    return "\n".join(map(study.say, lines or [Text("Value")]))


def _on_what_is_live(sheets: RunSheets) -> Iterator[Text]:
    if any(sheet.live for sheet in sheets.on_summary):
        yield Text("Figures in bold follow Inputs. The others are as built, and are marked once an edit outdates them.")
    if sheets.lists:
        yield Text("To keep the file small, the runs of a list share one live sheet, and take turns.")
    if sheets.of_central_runs:
        yield ABOUT_CENTRAL_RUNS
    found = (sheet.live.found for sheet in sheets.on_summary if sheet.live)
    if any(found):
        yield Text(
            "What was sought or fitted is not found again after an edit: rebuild, or type a number over it on Inputs."
        )
    if len(sheets.of_central_runs) > MOST_CENTRAL_RUNS:
        yield Text("The other central runs are on their own sheets.")


def _names(study: ReportedStudy, runs: Sequence[Outcome]) -> list[str]:
    """Beside sampled results, last values are left to the runs' own sheets."""
    finals = [] if study.results and runs[0].samples else study.finals[:FINALS_IN_FULL]
    if study.results:
        finals = [name for name in finals if not _is_a_trace(study, runs, name)]
    names = dict.fromkeys([*study.results, *finals])
    return [name for name in names if any(value_of(run, name) is not None for run in runs)]


def _is_a_trace(study: ReportedStudy, runs: Sequence[Outcome], name: str) -> bool:
    """The tail of an outbreak, such as 2E-16 people, would only be noise beside the results."""
    sizes = [abs(value_of(run, name) or 0) for run in runs]
    return study.words_for(name).is_whole(name) and 0 < max(sizes) < A_TRACE


def _compared(study: ReportedStudy, names: list[str]) -> list[str]:
    """Last values are compared only for want of results. A share of a moment or of a test means nothing."""
    leading = [name for name in names[:LEADING_RESULTS] if name in study.results or not study.results]
    leading = [name for name in leading if is_comparable(study.run_with(name).model, name)]
    return [name for name in leading if study.words_for(name).unit(name) not in (Special.MOMENT, Special.TEST)]


def _row(study: ReportedStudy, runs: Sequence[Outcome], name: str, *, is_compared: bool) -> SummaryRow:
    words = study.words_for(name)
    return SummaryRow(
        label=words.label(name),
        unit=words.unit_text(name),
        notation=notation_of(words, name),
        amounts=tuple(amount_of(study.words(run), name) for run in runs),
        spreads=tuple(study.words(run).spread(name) for run in runs),
        spread_label=study.say(_spread_label(runs, name)),
        is_compared=is_compared,
    )


def _spread_label(runs: Sequence[Outcome], name: str) -> Text:
    if any(name in run.standard_errors for run in runs):
        return Text("standard error")
    if any(run.has_too_few_for_a_band for run in runs):
        return Text("lowest to highest")
    return Text("90% of outcomes")
