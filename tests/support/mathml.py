"""Reading typeset formulas back as a person would: only what is seen groups anything, and an <mrow> is not seen."""

import re
from xml.etree import ElementTree

_SIGNS = {"−": "-", "·": "*", "×": "*", "\u2062": "*", "≤": "<=", "≥": ">=", "≠": "<>", "π": "PI()"}
_SIGNS |= {"⌊": "FLOOR(", "⌋": ")", "⌈": "CEILING(", "⌉": ")", "√": "SQRT", "log₁₀": "LOG10"}
_SIGNS |= {"arcsin": "ASIN", "arccos": "ACOS", "arctan": "ATAN"}
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def from_mathml(elements):
    """The formula, in the language of scenarios."""
    return from_plain(_read_all(ElementTree.fromstring(f"<all>{''.join(elements)}</all>")))


def _read_all(elements):
    return "".join(map(_read, elements))


def _read(element):
    match element.tag, list(element):
        case "mfrac", [top, bottom]:
            return f"(({_read(top)})/({_read(bottom)}))"
        case "msup", [base, exponent]:
            assert base.tag not in ("mfrac", "msup"), "a power of it needs brackets"
            return f"{_read(base)}^({_read(exponent)})"
        case "msqrt", inside:
            return f"SQRT({_read_all(inside)})"
        case "mrow", [brace, table] if brace.text == "{":
            return "; ".join(map(_read_all, table))
        case _, []:
            return element.text.replace("\u00a0", " ")
    return _read_all(element)


def from_plain(text):
    for sign, typed in _SIGNS.items():
        text = text.replace(sign, typed)
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^({power[0].translate(_RAISED)})", text)
    text = re.sub(r"\be\^", "EXP(1)^", text)
    read = ""
    for letter in text:  # A bar closes if it follows a value.
        follows_a_value = re.search(r"[\w)%]$", read)
        read += letter if letter != "|" else ")" if follows_a_value else "ABS("
    inner = []

    def set_aside(match):
        inner.append(",".join(map(_words_as_calls, match[1].split(","))))
        return f"«{len(inner) - 1}»"

    while "(" in read:
        read = re.sub(r"\(([^()]*)\)", set_aside, read)
    read = _words_as_calls(read)
    while "«" in read:
        read = re.sub(r"«(\d+)»", lambda match: f"({inner[int(match[1])]})", read)
    return read


def _words_as_calls(text):
    """For text with no brackets left in it."""
    if text.endswith(" otherwise"):
        first, _, others = text.partition("; ")
        if not others:
            return text.removesuffix(" otherwise")
        value, test = first.split(" if ")
        return f"IF({_words_as_calls(test)}, {value}, {_words_as_calls(others)})"
    assert not (" and " in text and " or " in text), "a reader cannot know which comes first"
    for word in ("and", "or"):
        if f" {word} " in text:
            return f"{word.upper()}({text.replace(f' {word} ', ', ')})"
    return text
