"""The text of a field or test to a term.

Choices of runs and the answer's own functions are read here, from the innermost out. Each is then replaced by a
stand-in name, so that what is left is a formula like any other.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from reportgen import limits
from reportgen.errors import Cell, ScenarioError, did_you_mean, listed, problems_of, quoted, refusal
from reportgen.formula.function_names import with_truths
from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.formula.parser import NAME
from reportgen.formula.subscripts import BRACKETS, family_of, reference_in
from reportgen.formula.tree import Node, substitute
from reportgen.model.model import Model
from reportgen.reading.headings import SHARED
from reportgen.reading.numbers import Dialect, plain, read_formula
from reportgen.scenario.answers.run_choices import (
    SCENARIO,
    Choice,
    Condition,
    Setting,
    Settings,
    choice_text,
    chosen_runs,
    is_meant,
    setting_text,
    settings_of_runs,
)
from reportgen.scenario.answers.terms import QUESTIONS, Chosen, Question, term_text
from reportgen.scenario.variants import Scenario
from reportgen.text import Text

_WORD = re.compile(rf"{NAME}(?:\.{NAME})*(?:{BRACKETS})?")
_TOKEN = re.compile(rf"{NAME}(?:\.{NAME})*|{BRACKETS}|\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?|\s+|.", re.DOTALL)
_LEADING_CHOICE = re.compile(rf"\s*({BRACKETS})")
_BETWEEN_CONDITIONS = re.compile(r"(?:;|(?<!\d),|,(?!\d))(?![^(]*\))")  # Not in 2,5 nor in "from (70, 80)".
_STAND_IN = "ǂ{}ǂ"  # A letter that no keyboard has.
_MOST_LISTED = 12


@dataclass(frozen=True)
class Vocabulary:
    """What the answers of a file can speak of."""

    scenarios: Sequence[Scenario]

    @cached_property
    def models(self) -> list[Model]:
        return [variant.model for scenario in self.scenarios for variant in scenario.variants]

    @cached_property
    def names(self) -> set[str]:
        return {name for model in self.models for name in (*model.quantities, *model.states, *model.left_out)}

    @cached_property
    def started(self) -> set[str]:
        """What may be followed by (0)."""
        return {name for model in self.models for name in (*model.states, *model.groups.totals)}

    @cached_property
    def families(self) -> set[str]:
        return {family_of(name) for model in self.models for name in model.groups.members}

    @cached_property
    def runs(self) -> list[Settings]:
        return list(settings_of_runs(self.scenarios))

    @cached_property
    def settings(self) -> dict[str, list[Setting]]:
        """The values that each key takes."""
        found: dict[str, dict[Setting, None]] = {}
        for run in self.runs:
            for key, value in run.items():
                found.setdefault(key, {})[value] = None
        return {key: list(values) for key, values in found.items()}


class TermReader:
    def __init__(self, cell: Cell, dialect: Dialect, vocabulary: Vocabulary) -> None:
        self.cell, self.dialect, self.vocabulary = cell, dialect, vocabulary
        self._stood_for: dict[str, Node] = {}

    def term(self, text: str) -> Node:
        choice, rest = self.leading_choice(text)
        tree = self._formula(self._items(iter(_TOKEN.findall(plain(rest))), depth=0))
        return Chosen(tree, choice) if choice else tree

    def leading_choice(self, text: str) -> tuple[Choice, str]:
        """That of any brackets at the start, and the text after them."""
        choice: Choice = ()
        while match := _LEADING_CHOICE.match(text):
            choice, text = (*choice, *self._choice(match[1])), text[match.end() :]
        self._require_a_run(choice)
        return choice, text.strip()

    # Formulas.

    def _items(self, tokens: Iterator[str], depth: int) -> list[str]:
        """Up to the bracket that closes this level. A call, or anything in round brackets, is one item."""
        if depth > limits.NESTING:
            cause = Text("The formula is nested deeper than the limit of {limit} levels.", limit=limits.NESTING)
            raise refusal(self.cell, cause, Text("Give parts of it rows of their own."))
        items: list[str] = []
        for token in tokens:
            if token == ")" and depth:
                return items
            if token == "(":
                self._add_bracketed(items, self._items(tokens, depth + 1))
            elif token.startswith("[") and token.endswith("]"):
                self._add_choice(items, token)
            else:
                items.append(token)
        if depth:
            raise refusal(self.cell, Text("A bracket is not closed."), Text("Add the missing )."))
        return items

    def _add_bracketed(self, items: list[str], inside: list[str]) -> None:
        if len(items) > 1 and items[-1].isspace() and _WORD.fullmatch(items[-2]):
            items.pop()
        name = items.pop() if items and _WORD.fullmatch(items[-1]) else ""
        if name.upper() in QUESTIONS and not (inside == ["0"] and name in self.vocabulary.started):
            items.append(self._stand_in(self._question(name.upper(), inside)))
        else:
            items.append(f"{name}({''.join(inside)})")

    def _question(self, function: str, inside: list[str]) -> Question:
        separator = ";" if ";" in inside else ","
        args: list[list[str]] = [[]] if "".join(inside).strip() else []
        for item in inside:
            if item == separator:
                args.append([])
            elif args:
                args[-1].append(item)
        fewest, most = QUESTIONS[function]
        if not fewest <= len(args) <= most:
            usage = {0: "", 1: "x" if function.startswith("WHICH_") else "test", 2: "x, test"}[most]
            cause = Text("{function} is given the wrong number of arguments.", function=function)
            raise refusal(self.cell, cause, Text("Write {function}({usage}).", function=function, usage=usage))
        return Question(function, tuple(map(self._formula, args)))

    def _add_choice(self, items: list[str], brackets: str) -> None:
        if items and self._is_a_member(items[-1], brackets):
            items[-1] += brackets
            return
        is_spaced = bool(items) and items[-1].isspace()
        if is_spaced:
            items.pop()
        before = [item for item in items[:-1] if not item.isspace()]
        is_alone = not before or before[-1] in ",;"
        if not items or not (items[-1].endswith(")") or _WORD.fullmatch(items[-1])) or (is_spaced and not is_alone):
            hint = Text(
                "For one name, leave no space: peak{brackets}. For a whole formula, write (a/b){brackets}.",
                brackets=brackets,
            )
            raise refusal(
                self.cell, Text("It is not clear what {brackets} applies to.", brackets=quoted(brackets)), hint
            )
        term, choice = self._formula(items[-1:]), self._choice(brackets)
        if isinstance(term, Chosen):
            choice = term.choice + choice
            term = term.term
        self._require_a_run(choice)
        items[-1] = self._stand_in(Chosen(term, choice))

    def _is_a_member(self, family: str, brackets: str) -> bool:
        """S[child], as opposed to S[lockdown]."""
        if family not in self.vocabulary.families or "=" in brackets:
            return False
        names_a_run = self._by_value_alone(brackets[1:-1]) is not None
        return str(reference_in(family + brackets)) in self.vocabulary.names or not names_a_run

    def _stand_in(self, leaf: Node) -> str:
        name = _STAND_IN.format(len(self._stood_for))
        self._stood_for[name] = leaf
        return name

    def _formula(self, items: Sequence[str]) -> Node:
        text = "".join(items).replace("ǂǂ", "ǂ ǂ").strip()  # Or two stand-ins would read as one name.
        try:
            tree = read_formula(replace(self.cell, text=text), self.dialect, self.vocabulary.started, text)
        except ScenarioError as error:
            [problem] = problems_of(error)
            raise refusal(self.cell, problem.cause.with_strings(self._restored), problem.hint) from None
        return substitute(with_truths(tree, self.vocabulary.names), self._stood_for)

    def _restored(self, text: str) -> str:
        for name, leaf in self._stood_for.items():
            text = text.replace(name, term_text(leaf))
        return text

    # Choices of runs.

    def _choice(self, brackets: str) -> Choice:
        inside = brackets[1:-1].strip()
        if whole := self._by_value_alone(inside):  # A scenario's name may hold anything.
            return (whole,)
        return tuple(self._condition(part.strip()) for part in _BETWEEN_CONDITIONS.split(inside))

    def _by_value_alone(self, typed: str) -> Condition | None:
        """A scenario, a method, or another swept word."""
        settings = self.vocabulary.settings
        for key, values in settings.items():
            for value in values:
                if isinstance(value, str) and is_meant(value, typed):
                    return Condition(key, value)
        shared = next((name for name in settings[SCENARIO] if name in SHARED), None)
        return Condition(SCENARIO, shared) if shared and typed.lower() in ("baseline", "base", "valor") else None

    def _condition(self, text: str) -> Condition:
        settings = self.vocabulary.settings
        if condition := self._by_value_alone(text):
            return condition
        key, sign, typed = (part.strip() for part in text.partition("="))
        if not sign:
            key, typed = SCENARIO, text
        if key not in settings:
            hint = Text(
                "Choose runs by {choices}; or leave the brackets out.", choices=listed(list(settings), _MOST_LISTED)
            )
            raise refusal(self.cell, Text("{key} is not swept, so it chooses no run.", key=quoted(key)), hint)
        meanings: list[Setting] = [typed, *self._as_number(typed)]
        for value in settings[key]:
            if any(is_meant(value, meaning) for meaning in meanings):
                return Condition(key, value)
        values = [setting_text(value) for value in settings[key]]
        close = did_you_mean(typed, values) if len(meanings) == 1 else None
        choices = Text("Choose from {choices}.", choices=listed(values, _MOST_LISTED))
        raise refusal(self.cell, Text("No run has {key} = {typed}.", key=key, typed=quoted(typed)), close or choices)

    def _as_number(self, typed: str) -> list[float]:
        with suppress(ScenarioError):
            tree = read_formula(self.cell, self.dialect, part=typed)
            if not tree.names and tree.functions <= FUNCTIONS.keys():
                return [float(evaluate(tree, {}))]
        return []

    def _require_a_run(self, choice: Choice) -> None:
        if len(dict(choice)) < len(set(choice)) or (choice and not chosen_runs(self.vocabulary.runs, choice)):
            cause = Text("No one run has all of {choice}.", choice=choice_text(choice))
            raise refusal(self.cell, cause, Text("Leave one of them out."))
