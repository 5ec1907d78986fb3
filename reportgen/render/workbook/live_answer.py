"""The answer on Summary, said again from the live cells once an input is edited.

TEXT() is not used, since its codes differ with Excel's language. Its parts have cells of their own on the hidden sheet,
so that no formula is too long, and an error in one stands for "no answer".
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from reportgen.formula import excel_limits
from reportgen.formula.to_text import as_sheet
from reportgen.formula.tree import Node
from reportgen.live.inputs import FIRST_EXCEL_DATE, serial
from reportgen.render.workbook.dates import serial_formula
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.sheet import literal
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.answer import AnswerFormulas, Clause, Figure, Passage, RunNames
from reportgen.text import Text

NO_ANSWER = "NA()"
NEW_LINE = "CHAR(10)"
GROUPED_FROM = 1000  # From here a number has thousands marks.
SMALLEST_PLAIN_POWER = -4  # Of ten. A smaller number is given with an exponent.
_SPARE = " " * 200  # Room for what is wrapped round a formula.
_GAP = "\0"


class LiveAnswer:
    def __init__(self, formulas: AnswerFormulas, runs: Sequence[WrittenRun], record: Record) -> None:
        self.formulas, self.record, self.say = formulas, record, record.sheet.say
        self.runs = {run.content.index: run for run in runs}
        self._cells: dict[str, str] = {}  # By their formula.
        self._reads_a_live_cell = False

    def after_an_edit(self, otherwise: str) -> str:
        """A formula. `otherwise` is that of what to say where none of the answer can follow."""
        passages = [self._passage(passage) for passage in self.formulas.passages]
        if not self._reads_a_live_cell:
            return otherwise
        said = self._joined([f'IFERROR({passage},"")' for passage in passages])
        is_partial = self._cell(f"ISERROR({self._joined(passages)})") if self.formulas.is_whole_headline else "1"
        rest = literal(self.say(Text("The rest of the answer needs 'reportgen build' on this file.")))
        opening = f"{self.record.kept(self.formulas.opening)}&" if self.formulas.opening else ""
        return f'IF({said}="",{otherwise},{opening}IF({is_partial},{said}&{rest},LEFT({said},LEN({said})-1)))'

    def _cell(self, formula: str) -> str:
        if excel_limits.formula_fault(f"(({formula})){_SPARE}"):
            return NO_ANSWER
        if formula not in self._cells:
            self._cells[formula] = self.record.once_edited(formula)
        return self._cells[formula]

    def _joined(self, parts: Sequence[str]) -> str:
        return self._cell("&".join(parts))

    # Words.

    def _passage(self, passage: Passage) -> str:
        """Each sentence ends with a new line."""
        text = ""
        for clause in passage:
            text = self._with_clause(text, clause)
        return self._cell(f'IF(RIGHT({text})={NEW_LINE},{text},IF({text}="","",{text}&{NEW_LINE}))')

    def _with_clause(self, before: str, clause: Clause) -> str:
        parts = [self._piece(piece) for piece in clause.pieces]
        if before and not clause.is_attached:
            parts.insert(0, f'IF(OR({before}="",RIGHT({before})={NEW_LINE}),""," ")')
        words = self._joined([*parts, NEW_LINE] if clause.ends_sentence else parts)
        if clause.test:
            words = f'IF({self._value(clause.test)}=0,"",{words})'
        return self._joined([before, words] if before else [words])

    def _piece(self, piece: str | Figure | RunNames | None) -> str:
        if isinstance(piece, str):
            return self._text(piece)
        if isinstance(piece, Figure):
            return self._figure(piece)
        return self._run_names(piece) if piece else NO_ANSWER

    def _text(self, text: str) -> str:
        """Users' words have a cell of their own, and are never part of a formula."""
        return self.record.kept(text) if text.strip() else literal(text)

    def _between(self, sentence: Text) -> str:
        """What stands between the two fields of one of our sentences."""
        return literal(self.say(sentence).strip(_GAP))

    def _run_names(self, names: RunNames) -> str:
        tests = [self._value(test) for _, test in names.tests]
        comma = literal("; " if any("," in name for name, _ in names.tests) else ", ")
        last = self._between(Text("{others} and {last}", others=_GAP, last=_GAP))
        parts = []
        for place, (name, _) in enumerate(names.tests):
            before, after = ("+".join(["0", *some]) for some in (tests[:place], tests[place + 1 :]))
            between = f'IF({before}=0,"",IF({after}=0,{last},{comma}))'
            parts.append(f'IF({tests[place]}=0,"",{between}&{self._text(name)})')
        return self._cell(f"IF({'+'.join(tests)}=0,{NO_ANSWER},{'&'.join(parts)})")

    # Numbers.

    def _value(self, tree: Node) -> str:
        cells = {name: self._reading(name) for name in sorted(tree.names)}
        if NO_ANSWER in cells.values():
            return NO_ANSWER
        # Outside the formula, or ISNUMBER would take a sheet that cannot be trusted for a result with no answer.
        # One that reads no cell may be a test for a blank input, which the answer's runs notice being filled.
        read = {self.formulas.readings[name].run_index for name in cells or self.formulas.readings} & self.runs.keys()
        checks = [self.runs[index].check_cell for index in sorted(read) if self.runs[index].is_live]
        return self._cell(f"IF({'+'.join(['0', *checks])}>0,{NO_ANSWER},{as_sheet(tree, cells.__getitem__)})")

    def _reading(self, name: str) -> str:
        """A cell that holds words, such as "never", has no answer."""
        reading = self.formulas.readings.get(name)
        run = self.runs.get(reading.run_index) if reading else None
        if not (reading and run and run.is_live and reading.name in run.cells):
            return NO_ANSWER
        self._reads_a_live_cell = True
        cell = run.cells[reading.name].reference
        return self._cell(f"IF(ISNUMBER({cell}),{cell},{NO_ANSWER})")

    def _figure(self, figure: Figure) -> str:
        low, high = (self._number(self._value(tree), figure) for tree in (figure.low, figure.high))
        to = self._between(Text("{low} to {high}", low=_GAP, high=_GAP))
        extent = high if low == high else self._cell(f"IF({low}={high},{high},{low}&{to}&{high})")
        after = self._text(figure.after)
        if figure.after_one != figure.after:
            after = f'IF({extent}="1",{self._text(figure.after_one)},{after})'
        return self._joined([self._text(figure.before), extent, after])

    def _number(self, value: str, figure: Figure) -> str:
        if value == NO_ANSWER:
            return value
        if figure.is_test:
            return self._cell(f"IF({value}=0,{literal(self.say(Text('no')))},{literal(self.say(Text('yes')))})")
        if figure.dates:
            day = self._cell(f"INT(ROUND({serial_formula(figure.dates, value)},6))")
            months = ",".join(literal(self.say.date(date(2001, month, 1), " MMM ")) for month in range(1, 13))
            written = f"DAY({day})&CHOOSE(MONTH({day}),{months})&YEAR({day})"
            return self._cell(f"IF({day}<{serial(FIRST_EXCEL_DATE):g},{NO_ANSWER},{written})")
        value = self._cell(f"100*{value}") if figure.percent_sign else value
        power = self._cell(f"IF({value}=0,0,INT(LOG10(ABS({value}))))")
        decimals = f"MAX(0,{figure.digits - 1}-{power})"
        if figure.is_whole:
            decimals = f"MAX(0,1-{power})"  # Fewer than ten keep two digits.
        plain = f'IF(ABS({value})<{GROUPED_FROM},ROUND({value},{decimals})&"",FIXED({value},{decimals}))'
        tiny = f'ROUND({value}/10^{power},{figure.digits - 1})&"E"&{power}'
        return self._cell(f"IF({power}<{SMALLEST_PLAIN_POWER},{tiny},{plain})&{literal(figure.percent_sign)}")
