"""What a typeset formula is made of. All MathML is written here, and all text is escaped here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

WIDEST_BOX = 52  # Letters. No line breaks inside a box, so a wider one would be cut off in print.
SCRIPT_SCALE = 0.75


class Box(NamedTuple):
    mathml: str  # One element.
    text: str  # Its plain form. One that is stacked, as a fraction is, has none.
    width: float  # In letters, roughly.
    may_end_line: bool = False
    is_word: bool = False  # A name of several letters, which would run into its neighbours.
    is_tall: bool = False

    @property
    def starts_with_digit(self) -> bool:
        return self.mathml.removeprefix("<msup>").startswith("<mn>")


Row = tuple[Box, ...]


def _token(tag: str, text: str, attributes: str = "") -> Box:
    return Box(f"<{tag}{attributes}>{escape(text, quote=False)}</{tag}>", text, len(text))


def identifier(name: str) -> Box:
    """A browser slants one letter, and leaves several upright."""
    return _token("mi", name)._replace(is_word=len(name) > 1)


def upright(name: str) -> Box:
    return _token("mi", name, ' mathvariant="normal"')


def number(digits: str) -> Box:
    return _token("mn", digits)


def words(text: str) -> Box:
    """MathML drops plain spaces at either end."""
    return _token("mtext", text.replace(" ", "\u00a0"))._replace(text=text, may_end_line=text.endswith(" "))


def operator(symbol: str) -> Box:
    """Its form is stated, since it may come last in its piece of a line."""
    box = _token("mo", symbol, ' form="infix" stretchy="false"')
    return box._replace(text=f" {symbol} ", width=2.5, may_end_line=True)


def mark(symbol: str) -> Box:
    """A sign or a bracket, with no room round it."""
    return _token("mo", symbol, ' stretchy="false" lspace="0" rspace="0"')


MINUS = mark("−")
SLASH = mark("/")._replace(may_end_line=True)
DOT = operator("·")._replace(text="·", width=1.5)
THIN_SPACE = Box('<mspace width="0.17em"></mspace>', "", 0.3)
UNSEEN_TIMES = Box('<mo lspace="0" rspace="0.17em">\u2062</mo>', "·", 0.3, may_end_line=True)


def width_of(row: Iterable[Box]) -> float:
    return sum(box.width for box in row)


def as_plain(row: Iterable[Box]) -> str:
    return "".join(box.text for box in row)


def as_mathml(row: Iterable[Box]) -> tuple[str, ...]:
    """Browsers never break a <math> element, so there is one for each stretch between possible breaks.

    Nothing, if some name is so long that only plain text could show it whole.
    """
    stretches: list[list[Box]] = [[]]
    for box in row:
        if box.width > WIDEST_BOX:
            return ()
        if width_of(stretches[-1]) + box.width > WIDEST_BOX:
            stretches.append([])
        stretches[-1].append(box)
        if box.may_end_line:
            stretches.append([])
    return tuple(f'<math displaystyle="true">{_markup(stretch)}</math>' for stretch in stretches if stretch)


def _markup(row: Iterable[Box]) -> str:
    return "".join(box.mathml for box in row)


def _element(row: Row) -> str:
    return row[0].mathml if len(row) == 1 else f"<mrow>{_markup(row)}</mrow>"


def fraction(top: Row, bottom: Row) -> Box:
    width = max(width_of(top), width_of(bottom)) + 1
    return Box(f"<mfrac>{_element(top)}{_element(bottom)}</mfrac>", "", width, is_tall=True)


def root(inside: Row) -> Box:
    return Box(f"<msqrt>{_markup(inside)}</msqrt>", "", width_of(inside) + 2, is_tall=True)


def raised(base: Row, exponent: Row) -> Box:
    width = width_of(base) + SCRIPT_SCALE * width_of(exponent)
    is_word, is_tall = base[0].is_word, any(box.is_tall for box in base)
    return Box(f"<msup>{_element(base)}{_element(exponent)}</msup>", "", width, is_word=is_word, is_tall=is_tall)


def lowered(base: Box, subscript: str, plain: str) -> Box:
    below = _token("mn" if subscript.isdigit() else "mtext", subscript)
    width = base.width + SCRIPT_SCALE * below.width
    return Box(f"<msub>{base.mathml}{below.mathml}</msub>", plain, width, is_word=base.is_word)


def sum_sign(index: str) -> Box:
    return Box(f"<munder><mo>∑</mo>{words(index).mathml}</munder>", "", max(3, len(index)), is_tall=True)


def fenced(inside: Row, opening: str = "(", closing: str = ")") -> Row:
    """Brackets grow round what is tall, unless that would make a box too wide."""
    width = width_of(inside) + 2
    if not any(box.is_tall for box in inside) or width > WIDEST_BOX:
        return mark(opening), *inside, mark(closing)
    return (Box(f"<mrow><mo>{opening}</mo>{_markup(inside)}<mo>{closing}</mo></mrow>", "", width, is_tall=True),)


def cases(lines: Sequence[tuple[Row, Row]]) -> Box:
    """Each value, and when it holds."""
    table = "".join(f"<mtr><mtd>{_markup(value)}</mtd><mtd>{_markup(when)}</mtd></mtr>" for value, when in lines)
    width = 3 + sum(max(map(width_of, column)) for column in zip(*lines, strict=True))
    return Box(f"<mrow><mo>{{</mo><mtable>{table}</mtable></mrow>", "", width, is_tall=True)
