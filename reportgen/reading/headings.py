"""The headings that have a meaning, in English, Spanish and Catalan, without case or accents."""

from __future__ import annotations

import re
from enum import StrEnum

from reportgen.errors import Cell
from reportgen.language import LANGUAGES
from reportgen.reading.table import folded


class Role(StrEnum):
    """What a column of a tall table holds, or a row of a wide one."""

    SCENARIO = "scenario"
    VALUE = "value"  # What the scenarios share. It is a scenario too, if it is complete.
    DEFAULT = "default"  # What the scenarios share, and no more.
    UNIT = "unit"
    LABEL = "label"
    NOTE = "note"


SHARED = (Role.VALUE, Role.DEFAULT)
DESCRIPTIVE = (Role.UNIT, Role.LABEL, Role.NOTE)

ANCHORS = frozenset({"model", "t_end"})  # Every scenario file has one of these keys, so they show where the keys are.
KEY_HEADINGS = frozenset(
    {"name", "names", "key", "parameter", "parameters", "input", "inputs", "variable", "scenario", "scenarios", "case"}
    | {"nombre", "clave", "parametro", "parametros", "entrada", "escenario", "escenarios", "caso"}
    | {"nom", "clau", "parametre", "parametres", "escenari", "escenaris"}
)
_HEADINGS = {
    Role.VALUE: "value values valor valores valors",
    Role.DEFAULT: "default",
    Role.UNIT: "unit units unidad unidades unitat unitats",
    Role.LABEL: "label labels etiqueta etiquetas etiquetes description descripcion descripcio",
    Role.NOTE: "note notes nota notas comment comments remarks source comentario comentarios comentari comentaris "
    "observaciones observacions fuente font",
}
_ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings.split()}
_IN_A_LANGUAGE = re.compile(rf"(?P<heading>[a-z]+)[_ ]\(?(?P<code>{'|'.join(LANGUAGES)})\)?")  # label_es, label (es)


def heading_and_language(text: str) -> tuple[str, str]:
    """Folded. The language is empty if none is named."""
    match = _IN_A_LANGUAGE.fullmatch(folded(text))
    return (match["heading"], match["code"]) if match else (folded(text), "")


def role_of(heading: Cell) -> Role:
    name, code = heading_and_language(heading.text)
    role = _ROLES.get(name, Role.SCENARIO)
    return Role.SCENARIO if code and role not in DESCRIPTIVE else role


def is_anchor(cell: Cell) -> bool:
    return folded(cell.text) in ANCHORS


def is_key_heading(cell: Cell) -> bool:
    return folded(cell.text) in KEY_HEADINGS
