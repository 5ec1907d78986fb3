"""Every name that a function goes by: ours, and those of Spanish and Catalan spreadsheets."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection

from reportgen.formula.everyday import EVERYDAY
from reportgen.formula.functions import ARITY
from reportgen.formula.tree import ONE, ZERO, Node, substitute

ARGUMENT_COUNTS = ARITY | {name: (function.fewest, function.most) for name, function in EVERYDAY.items()}

# Without accents, which are ignored. Catalan names differ between Excel, LibreOffice and Numbers.
_OTHER_NAMES = {
    "IF": "SI",
    "AND": "Y I",
    "OR": "O",
    "NOT": "NO",
    "XOR": "XO OEX",
    "TRUE": "VERDADERO CERT VERTADER",
    "FALSE": "FALSO FALS",
    "IFS": "SI.CONJUNTO SI.CONJUNT",
    "SWITCH": "CAMBIAR CANVIA",
    "CHOOSE": "ELEGIR TRIA TRIAR",
    "IFERROR": "SI.ERROR SIERROR",
    "ISERROR": "ESERROR ES.ERROR",
    "ISNUMBER": "ESNUMERO ESNUM ES.NUMERO",
    "ISEVEN": "ES.PAR ESPARELL ES.PARELL",
    "ISODD": "ES.IMPAR ESSENAR ES.SENAR",
    "NA": "NOD",
    "ROUND": "REDONDEAR ARRODONEIX ARRODONIR ARROD",
    "ROUNDUP": "REDONDEAR.MAS ARRODAMUNT ARRODONEIX.AMUNT ARROD.PER.DALT",
    "ROUNDDOWN": "REDONDEAR.MENOS ARRODAVALL ARRODONEIX.AVALL ARROD.PER.BAIX",
    "TRUNC": "TRUNCAR TRUNCA",
    "INT": "ENTERO ENTER ENT",
    "MROUND": "REDOND.MULT ARROD.A.MULTIPLE",
    "FLOOR": "MULTIPLO.INFERIOR MULTIPLE.INFERIOR",
    "CEILING": "MULTIPLO.SUPERIOR MULTIPLE.SUPERIOR",
    "FLOOR.MATH": "MULTIPLO.INFERIOR.MAT FLOOR.PRECISE",
    "CEILING.MATH": "MULTIPLO.SUPERIOR.MAT CEILING.PRECISE",
    "EVEN": "REDONDEA.PAR ARROD.A.PARELL",
    "ODD": "REDONDEA.IMPAR ARROD.A.SENAR",
    "QUOTIENT": "COCIENTE QUOCIENT",
    "MOD": "RESIDUO RESIDU",
    "SUM": "SUMA SUMAR",
    "SUMSQ": "SUMA.CUADRADOS SUMA.QUADRATS",
    "PRODUCT": "PRODUCTO PRODUCTE",
    "AVERAGE": "PROMEDIO MITJANA",
    "MEDIAN": "MEDIANA",
    "POWER": "POTENCIA",
    "SQRT": "RAIZ ARREL ARRELQ ARREL.QUADRADA",
    "SIGN": "SIGNO SIGNE",
    "SIN": "SENO",
    "ASIN": "ASENO",
    "SINH": "SENOH",
    "RADIANS": "RADIANES",
    "DEGREES": "GRADOS GRAUS",
    "NORMSINV": "NORM.S.INV INV.NORM.ESTAND DISTR.NORM.ESTAND.INV",
    "NORMINV": "NORM.INV INV.NORM DISTR.NORM.INV",
    "EIGENVALUE": "AUTOVALOR",
    "DATE": "FECHA DATA",
    "MINIMISE": "MINIMIZE",
    "MAXIMISE": "MAXIMIZE",
}
FUNCTION_BY_NAME = {name: name for name in ARGUMENT_COUNTS} | {
    name: function for function, others in _OTHER_NAMES.items() for name in others.split()
}
_TRUTHS = {"TRUE": ONE, "FALSE": ZERO}


def in_plain_capitals(name: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFD", name.upper()) if not unicodedata.combining(letter))


def function_named(name: str) -> str | None:
    return FUNCTION_BY_NAME.get(in_plain_capitals(name))


def is_borrowed(name: str) -> bool:
    """Whether it is a spreadsheet's name for a function, as `power` and `Y` are. Those are likely names of rows too."""
    return function_named(name) is not None and name.upper() not in ARITY


def with_truths(tree: Node, known: Collection[str]) -> Node:
    """TRUE and FALSE need no brackets, unless they are among the `known` names of rows."""
    functions = {name: function_named(name) for name in tree.names if name not in known}
    return substitute(tree, {name: _TRUTHS[meant] for name, meant in functions.items() if meant and meant in _TRUTHS})
