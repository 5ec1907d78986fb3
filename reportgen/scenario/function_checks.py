"""Calls that a spreadsheet would answer, but that mean something else here."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from reportgen.errors import quoted
from reportgen.formula import eigenvalue
from reportgen.formula.everyday import typed_call
from reportgen.formula.function_names import function_named, is_borrowed
from reportgen.formula.parser import NAME
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Node, arguments, calls
from reportgen.model.model import Kind, Model
from reportgen.scenario.definitions import Definitions
from reportgen.scenario.draft import Draft
from reportgen.scenario.groups.formulas import NOT_A_MATRIX
from reportgen.text import Text

# In a sheet these run down a column. Here a name is one value at a time, and other functions run over the span.
_OVER_TIME = {"MAX": "PEAK", "MIN": "TROUGH", "SUM": "TOTAL", "AVERAGE": "MEAN"}
_CALLED = re.compile(rf"(?<![\w.])({NAME})\s*\((?!\s*0\s*\))")


def check_calls(draft: Draft, definitions: Definitions, kinds: Mapping[str, Kind]) -> None:
    _check_rows_that_are_called(draft)
    for name, tree in definitions.trees.items():
        if arguments(tree, eigenvalue.TYPED):  # It had no subscripts to write out.
            draft.problems.add(definitions.cells[name], *NOT_A_MATRIX)
        elif arguments(tree, eigenvalue.WRITTEN_OUT) and kinds[name] is not Kind.CONSTANT:
            hint = Text("Use only constants in it, such as S[age](0).")
            draft.problems.add(definitions.cells[name], Text("The matrix of EIGENVALUE changes during the run."), hint)
        for typed in filter(None, map(typed_call, calls(tree))):
            if _is_of_one_series(typed, kinds):
                series, meant = as_text(typed.args[0]), _OVER_TIME[typed.function]
                cause = Text(
                    "{formula} has only one value at each time, so it would be just {series}.",
                    formula=quoted(as_text(typed)),
                    series=series,
                )
                hint = Text(
                    "Over the whole run, write {meant}({series}). At each time, leave out the {function}.",
                    meant=meant,
                    series=series,
                    function=typed.function,
                )
                draft.problems.add(definitions.cells[name], cause, hint)


def extremes_of_one_series(model: Model) -> Iterator[Text]:
    kinds = dict.fromkeys(["t", *model.states], Kind.SERIES) | {n: each.kind for n, each in model.quantities.items()}
    for quantity in model.quantities.values():
        for node in calls(quantity.tree):
            if _is_of_one_series(node, kinds):
                yield Text(
                    "{cell}: {typed} has only one value to choose from at each time, so it is just {series}. Over the "
                    "whole run, write {meant}({series}).",
                    cell=quantity.cell.shown_address,
                    typed=as_text(node),
                    series=as_text(node.args[0]),
                    meant=_OVER_TIME[node.function],
                )


def _is_of_one_series(node: Call, kinds: Mapping[str, Kind]) -> bool:
    is_of_one = node.function in _OVER_TIME and len(node.args) == 1
    return is_of_one and any(kinds.get(name) is Kind.SERIES for name in node.names)


def _check_rows_that_are_called(draft: Draft) -> None:
    """Beside a row `product`, product(1 - x) more likely lacks a * than calls the function."""
    for name, tree in draft.written.items():
        if name not in draft.entries:
            continue
        entry = draft.entries[name]
        for word in _CALLED.findall(entry.text):
            if word in draft.known and is_borrowed(word) and function_named(word) in _called_on_one(tree):
                cause = Text("'{word}' is both a row and a function.", word=word)
                hint = Text(
                    "To multiply, write {word}*(…); a series needs no (t). For the function, rename the row.", word=word
                )
                draft.problems.add(entry.cell, cause, hint)


def _called_on_one(tree: Node) -> set[str]:
    return {each.function for node in calls(tree) for each in (node, node.typed) if each and len(each.args) == 1}
