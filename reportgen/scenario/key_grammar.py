"""What the text in the key column means. This is the only grammar of keys: a new kind is a new row of `_FORMS`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from reportgen.errors import Cell, ScenarioError, quoted, refusal
from reportgen.formula.names import End, member
from reportgen.formula.parser import NAME
from reportgen.formula.subscripts import Masked, reference_in
from reportgen.model.keys import ABOUT_DATA, Key, KeyKind, Side, Trigger
from reportgen.model.settings import SETTINGS
from reportgen.reading.numbers import plain
from reportgen.reading.table import SHEET_ERROR
from reportgen.text import Text, reworded

_ARROW = r"(?<!-)-+>|→|⟶|[−–—]>"
_BOTH_WAYS = re.compile(r"<[-=−–—]+>|[⇌⇋⇄⇆↔⟷⇔]")
_DERIVATIVE = rf"d\s*(?P<over_dt>{NAME})\s*/\s*dt|(?P<primed>{NAME})['′’]"  # dS/dt, S'
_COUNT = r"[0-9]+(?:[.,][0-9]+)?(?:e-?[0-9]+(?=\s))?"  # An exponent needs a space after it: 2e1 is two of e1.
_TERM = re.compile(rf"(?:(?P<count>{_COUNT})\s*\*?\s*)?(?P<state>{NAME})")  # A, 2 A, 0.5*A
_LIKE_A_NEXT_VALUE = re.compile(r"(?P<name>\w+?)_?\s*[(\[{]\s*[^\W\d]\s*[-+]\s*\w+\s*[)\]}]")  # x(n+1), x_{t+1}
_IN_BRACKETS = re.compile(r"\[\s*[ntk]\s*\+\s*1\s*\]")  # x[n+1] is far likelier a next value than a group.
_SWEPT_KEY = rf"where\s*:.+|{NAME}(?:\s*\(\s*(?:0|min|max)\s*\))?"  # R0, I(0), where: region
_NOTHING = ("", "∅", "0")  # As a side of a flow.
_SEPARATOR = re.compile(r"[,;=:\t]|\s[\d(]")  # beta = 0.3, beta 0.3
_HINT = Text("A key is a name (beta), S(0), dS/dt, a flow (S -> I), S(min), 'chart: Title' or a setting.")
_WHEN, _EVERY = "when|cuando|quan", "every|cada"
_FROM, _UNTIL = r"from|desde|des\s+de", r"until|hasta|fins\s+a|fins"
_TRIGGER = rf"(?:(?P<when>{_WHEN})|{_EVERY})(?:\s+|(?=\())(?P<trigger>[^\s:=].*)"
_BEFORE_LAST = rf"(?(first)(?:{_UNTIL}|to)|(?:{_UNTIL}))"  # With no 'from', 'every 1 to 5' is likelier a sweep.
_TIMES = re.compile(
    rf"(?P<period>.+?)(?:\s+(?:{_FROM})\s+(?P<first>.+?))?(?:\s+{_BEFORE_LAST}\s+(?P<last>.+))?", re.IGNORECASE
)
_LIKE_A_TRIGGER = re.compile(r"(?:at|if|after|once|si)\s[^:]*[<>=≤≥\d][^:]*:", re.IGNORECASE)  # at t = 5:
_NOT_WORDS_ALONE = rf"(?=\S+\s+\S+\s*:|[^:]*[<>=≤≥≠(\d]|(?:{_EVERY})\s[^:]*(?:[*/+]|\s(?:{_FROM}|{_UNTIL})\s))"
_CHANGE = rf"[^:]*(?:{_ARROW})[^:]*|\s*[^\s:]+(?:\s*[=,;\t][^:]*|\s+[\d(][^:]*)?$"  # Not the words of a title.
_COMPARISON = re.compile(r"\s*(<=|>=|<>|!=|==|[<>=≤≥≠])\s*")
_EVENT_HINT = Text(
    "Write an event as 'when ward > 200: closed', 'when t >= 30: S -> V' or 'every 8 from 0 until 40: -> c'."
)


def read_key(cell: Cell) -> Key:
    masked = Masked(_as_typed(cell.text))
    if _IN_BRACKETS.search(cell.text) and _LIKE_A_NEXT_VALUE.fullmatch(_as_typed(cell.text)):
        raise _not_a_key(cell)
    for form in _FORMS:
        if match := form.shape.fullmatch(cell.text if form.is_prose else masked.text):
            key = form.read(cell, match) if form.is_prose else _read_masked(form, cell, match, masked)
            if key.kind not in (KeyKind.CHART, KeyKind.ANSWER, KeyKind.SETTING, *ABOUT_DATA):
                _refuse_reserved_names(cell, key)
            return key
    raise _not_a_key(cell)


def _read_masked(form: _Form, cell: Cell, match: re.Match[str], masked: Masked) -> Key:
    """No form need know of subscripts: they are put back into whatever it reads or refuses."""
    with masked.restoring_refusals():
        return form.read(cell, match).renamed(masked.restored).with_trigger(masked.restored)


@lru_cache(maxsize=4096)
def kind_of(text: str) -> KeyKind | None:
    """The kind of key that the text is shaped like. `read_key` may yet refuse it."""
    return next((kind for kind, rest in keys_at_start(text) if not rest), None)


def keys_at_start(text: str) -> Iterator[tuple[KeyKind, str]]:
    """Each kind of key that the text could begin with, and what would be left."""
    masked = Masked(_as_typed(text))
    for form in _FORMS:
        if match := form.shape.match(masked.text):
            yield form.kind, masked.restored(masked.text[match.end() :])


def one_way_keys(text: str) -> tuple[str, str] | None:
    """The forward and the backward flow, if the text is a flow that runs both ways."""
    masked = Masked(_as_typed(text))
    name, _, route = (part.strip() for part in masked.text.rpartition(":"))
    sides = [side.strip() for side in _BOTH_WAYS.split(route)]
    if len(sides) != 2 or not all(map(_is_side, sides)) or kind_of(text) in (KeyKind.CHART, KeyKind.EVENT):
        return None
    left, right = map(masked.restored, sides)
    family, subscripts, _ = reference_in(masked.restored(name))
    forward, backward = (
        f"{member(f'{family}_{way}', subscripts)}: " if name else "" for way in ("forward", "backward")
    )
    return f"{forward}{left} -> {right}".strip(), f"{backward}{right} -> {left}".strip()


def _is_side(text: str) -> bool:
    return text in _NOTHING or all(_TERM.fullmatch(term.strip()) for term in text.split("+"))


def _as_typed(text: str) -> str:
    return plain(text).removeprefix("'")  # An apostrophe keeps a spreadsheet from calculating the cell.


def _chart(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.CHART, reworded(cell.text, lambda text: text.partition(":")[2].lstrip()))


def _show(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.SHOW, " ".join(match["name"].split()))


def _answer(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.ANSWER, match["test"].rstrip(": "))


def _setting(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.SETTING, match[0].lower())


def _groups(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.GROUPS, match["name"])


def _name(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.NAME, match[0])


def _initial(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.INITIAL, match["name"])


def _bound(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.BOUND, match["name"], End(match["end"].lower()))


def _derivative(cell: Cell, match: re.Match[str]) -> Key:
    if not re.fullmatch(_DERIVATIVE, match[0]):  # Case matters: dS/dT is not a derivative in time.
        raise _not_a_key(cell)
    return Key(KeyKind.DERIVATIVE, match["over_dt"] or match["primed"])


def _next(cell: Cell, match: re.Match[str]) -> Key:
    return Key(KeyKind.NEXT, match["name"])


def _flow(cell: Cell, match: re.Match[str]) -> Key:
    text = match[0]
    name, _, route = (part.strip() for part in text.rpartition(":"))
    sides = re.split(_ARROW, route)
    if len(sides) != 2 or "<" in route or not any(side.strip() for side in sides):
        cause = Text("{text} is not one flow.", text=quoted(text))
        raise refusal(cell, cause, Text("Give each arrow its own row: 'A -> B', then 'B -> A'."))
    if name and not re.fullmatch(NAME, name):
        hint = _EVENT_HINT if _LIKE_A_TRIGGER.match(text) else Text("Use one word of letters, digits and _.")
        raise refusal(cell, Text("{name} cannot name a flow.", name=quoted(name)), hint)
    return Key(KeyKind.FLOW, name, takes=_side(cell, sides[0]), gives=_side(cell, sides[1]))


def _event(cell: Cell, match: re.Match[str]) -> Key:
    typed = " ".join(_COMPARISON.sub(r" \1 ", match["trigger"]).split())
    times = _TIMES.fullmatch(typed)
    assert times
    trigger = Trigger(test=typed) if match["when"] else Trigger(**times.groupdict(""))
    change = match["change"].strip()
    sides = re.split(_ARROW, change)
    if len(sides) == 2 and "<" not in change and any(side.strip() for side in sides):
        return Key(KeyKind.EVENT, "", takes=_side(cell, sides[0]), gives=_side(cell, sides[1]), trigger=trigger)
    if not re.fullmatch(NAME, change):
        hint = Text("After the colon name one state, or one move such as S -> V. Put the value in the next cell.")
        raise refusal(cell, Text("{text} is not something that an event can change.", text=quoted(change)), hint)
    return Key(KeyKind.EVENT, change, trigger=trigger)


def _side(cell: Cell, text: str) -> Side:
    if text.strip() in _NOTHING:
        return ()
    counts: dict[str, float] = {}
    for term in map(str.strip, text.split("+")):
        match = _TERM.fullmatch(term)
        if match is None:
            cause = Text("{text} is not a state.", text=quoted(term))
            raise refusal(cell, cause, Text("Write a flow as '2 A + B -> C'."))
        count = float(match["count"].replace(",", ".")) if match["count"] else 1.0
        counts[match["state"]] = counts.get(match["state"], 0.0) + count
    return tuple(counts.items())


@dataclass(frozen=True)
class _Form:
    """A way to write a key. Its shape is generous, so that a near miss is refused, and not taken for a title."""

    kind: KeyKind
    shape: re.Pattern[str]
    read: Callable[[Cell, re.Match[str]], Key]
    is_prose: bool = False  # It holds the user's own words, whose typography is kept.


def _shape(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE | re.DOTALL)


def _about_data(kind: KeyKind, words: str) -> _Form:
    """Such words may also name an input, and `noise: 0.3` is that input with its value."""

    def read(cell: Cell, match: re.Match[str]) -> Key:
        name = " ".join(match["name"].split())
        return Key(kind, name if kind is KeyKind.WHERE else str(reference_in(plain(name))))

    return _Form(kind, _shape(rf"(?:{words})\s*:\s*+(?![-−=(\d])(?P<name>.+)"), read, is_prose=True)


_FORMS = (  # The first that fits is the one.
    _Form(KeyKind.CHART, _shape(r"(?:chart|gr[aáà]fic[oa]?)\s*:\s*(?P<title>.*)"), _chart, is_prose=True),
    _Form(KeyKind.EVENT, _shape(rf"{_NOT_WORDS_ALONE}{_TRIGGER}:(?P<change>{_CHANGE})"), _event),
    _Form(KeyKind.SETTING, _shape(rf"(?a:{'|'.join(SETTINGS)})\b"), _setting),
    _Form(KeyKind.FLOW, _shape(rf".*(?:{_ARROW}).*"), _flow),
    _Form(KeyKind.ANSWER, _shape(r"(?:answer|respuesta|resposta)\s*:\s*(?P<test>.*)"), _answer, is_prose=True),
    _about_data(KeyKind.OBSERVED, "observed|observad[oa]|observat"),
    _about_data(KeyKind.WHERE, "where|d[oó]nde|on"),
    _about_data(KeyKind.NOISE, "noise|ruido|soroll"),
    _Form(KeyKind.GROUPS, _shape(rf"(?:groups?|grupos?|grups?)\s*:\s*(?P<name>{NAME})"), _groups),
    _Form(KeyKind.SHOW, _shape(rf"(?:show|mostrar|mostra)\s*:\s*(?P<name>{_SWEPT_KEY})"), _show),
    _Form(KeyKind.NAME, _shape(NAME), _name),
    _Form(KeyKind.INITIAL, _shape(rf"(?P<name>{NAME})\s*\(\s*0\s*\)"), _initial),
    _Form(KeyKind.BOUND, _shape(rf"(?P<name>{NAME})\s*\(\s*(?P<end>(?a:min|max))\s*\)"), _bound),
    _Form(KeyKind.DERIVATIVE, _shape(_DERIVATIVE), _derivative),
    _Form(KeyKind.NEXT, _shape(rf"(?P<name>{NAME})\s*\(\s*(?-i:t)\s*\+\s*1\s*\)"), _next),
)


def _refuse_reserved_names(cell: Cell, key: Key) -> None:
    if key.kind is KeyKind.SHOW:  # It defines nothing, and may name a setting.
        return
    for name in [key.name, *key.states]:
        bounds_a_setting = key.kind is KeyKind.BOUND and name in SETTINGS  # As dt(max) does.
        if name == "t" or (name.lower() in SETTINGS and not bounds_a_setting):
            if name == "t":
                cause = Text("'t' is time, so it cannot be defined here.")
            else:
                cause = Text("'{name}' is a setting, so it cannot be defined here.", name=name)
            raise refusal(cell, cause, Text("Choose another name."))


def _not_a_key(cell: Cell) -> ScenarioError:
    text = _as_typed(cell.text)
    if SHEET_ERROR.search(text):
        cause = Text("The key is {text}: a spreadsheet has tried to calculate it.", text=quoted(text))
        return refusal(cell, cause, Text("Type it again. Give a flow that starts with -> a name: 'births: -> S'."))
    if "?" in text or "\N{REPLACEMENT CHARACTER}" in text:
        cause = Text("The key {text} has probably lost a letter such as β when the file was saved.", text=quoted(text))
        return refusal(cell, cause, Text("Spell the name out (beta), or save as 'CSV UTF-8'."))
    if "[" in text and not _IN_BRACKETS.search(text):
        hint = Text("Subscripts follow a name with no space: S[age], S[age](0), dS[age]/dt, S[age] -> I[age].")
        if text.count("[") > text.count("]"):
            hint = Text('If a separator has split it across cells, put it between quotation marks: "mixing[age, age]".')
        return refusal(cell, Text("{text} is not a key.", text=quoted(text)), hint)
    joined = re.sub(r"[\s-]+", "_", text)
    if re.match(_TRIGGER, text, re.IGNORECASE) or _LIKE_A_TRIGGER.match(text):
        hint = _EVENT_HINT
    elif near_miss := _LIKE_A_NEXT_VALUE.fullmatch(text):
        name = near_miss["name"]
        hint = Text(
            "For the next value, write '{name}(t+1)'. In its formula, {name} is now and LAG({name}, 1) a step ago.",
            name=name,
        )
    elif later := re.fullmatch(rf"(?P<state>{NAME})\s*\(\s*(?P<time>[\w.,]+)\s*\)", text):
        state, time = later["state"], later["time"]
        hint = Text(
            "For its initial value write '{state}(0)'. To give it a value later, write 'when t >= {time}: {state}'.",
            state=state,
            time=time,
        )
        if time == "t":
            hint = Text("A series needs no (t): write '{state}'.", state=state)
    elif _SEPARATOR.search(text):
        hint = Text(
            "Put the key and its value in separate cells, with the file's own separator; or start a remark with #."
        )
    elif re.fullmatch(NAME, joined):
        hint = Text("Did you mean '{joined}'?", joined=joined)
    else:
        hint = _HINT
    return refusal(cell, Text("{text} is not a key.", text=quoted(text)), hint)
