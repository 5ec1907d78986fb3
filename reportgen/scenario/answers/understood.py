"""An answer's row as it was understood, for `reportgen check`."""

from __future__ import annotations

from reportgen.language import Language
from reportgen.scenario.answers.rows import AnswerRow
from reportgen.scenario.answers.run_choices import choice_text
from reportgen.scenario.answers.terms import Field, term_text


def key_text(row: AnswerRow) -> str:
    test = term_text(row.test) if row.test else "otherwise" if row.is_otherwise else ""
    return " ".join(filter(None, ["answer:", choice_text(row.choice), test]))


def sentence_text(row: AnswerRow, say: Language) -> str:
    return "".join(piece if isinstance(piece, str) else _field_text(piece) for piece in row.pieces(say))


def _field_text(field: Field) -> str:
    options = {
        "no unit": not field.has_unit,
        "no range": not field.has_range,
        f"{field.digits} digits": field.digits is not None,
        "%": field.is_share,
        "when": field.says_when,
    }
    chosen = ", ".join(option for option, is_chosen in options.items() if is_chosen)
    return f"{{{term_text(field.term)}{': ' if chosen else ''}{chosen}}}"
