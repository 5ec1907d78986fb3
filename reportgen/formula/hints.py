"""The next step for someone who calls a function that we do not have."""

from __future__ import annotations

import difflib

from reportgen.errors import sentences
from reportgen.formula.function_names import FUNCTION_BY_NAME, in_plain_capitals
from reportgen.text import Text

_LIKENESS = 0.75  # difflib's ratio: one letter of four may be wrong, but not the first.
_SHORTEST_COMPARED = 4  # COT is not COS misspelt.
_SHORTEST_FUNCTION = 3  # In capitals. N(1 - p) lacks a *.
_LIST = Text("The manual lists the functions, under 'Formulas'.")

_ADVICE = {
    "RAND RANDBETWEEN RANDOM ALEATORIO ALEATORIO.ENTRE ALEATORI ALEATORI.ENTRE ALEAT": (
        Text(
            "For an uncertain input, fill a cell with UNIFORM(low, high). For chance events, use a random method "
            "such as 'gillespie'."
        )
    ),
    "VLOOKUP HLOOKUP XLOOKUP LOOKUP INDEX MATCH BUSCARV BUSCARH BUSCARX BUSCAR CONSULTAV INDICE COINCIDIR": (
        Text(
            "A formula cannot look in a table. Write the cases out, as in IFS(t < 30, 1, t < 60, 0.5, TRUE, 0.8), "
            "or use CHOOSE or SWITCH."
        )
    ),
    "TODAY NOW HOY AHORA AVUI ARA": (
        Text("A study must give the same answer on any day. Give a start_date, and write a date as DATE(2027, 1, 15).")
    ),
    "YEAR MONTH DAY DAYS WEEKDAY WEEKNUM EDATE EOMONTH DATEDIF ANO MES DIA DIAS DIASEM ANY DIASETM": (
        Text(
            "Dates are values of t. Compare or subtract them, as in t >= DATE(2027, 1, 15); in days, MOD(t, 7) "
            "repeats weekly."
        )
    ),
    "STDEV STDEV.S STDEV.P STDEVP STD DESVEST DESVEST.M DESVEST.P": Text(
        "SD(x) is a series' standard deviation over time."
    ),
    "VAR VAR.S VAR.P VARP": Text("SD(x)^2 is a series' variance over time."),
    "COUNT COUNTA COUNTIF COUNTIFS CONTAR CONTAR.SI COMPTA COMPTA.SI COMPTASI": (
        Text("For how long a test holds, write TIME_WHILE(I > 100).")
    ),
    "SUMIF SUMIFS SUMAR.SI SUMA.SI SUMASI": Text("To add a series up while a test holds, write TOTAL(IF(test, x, 0))."),
    "AVERAGEIF AVERAGEIFS PROMEDIO.SI MITJANA.SI": Text("Write TOTAL(IF(test, x, 0))/TIME_WHILE(test)."),
    "MAXIFS MINIFS MAXA MINA LARGE SMALL MAXIMUM MINIMUM MAXIMO MINIMO MAXIM MINIM": (
        Text(
            "MAX(a, b) and MIN(a, b) choose among values. PEAK(x) and TROUGH(x) are the extremes of a series over time."
        )
    ),
    "AVG MEDIA": Text("AVERAGE(a, b) is the mean of some values, and MEAN(x) that of a series over time."),
    "SUMPRODUCT SUMAPRODUCTO": Text("Write the products out: a*x + b*y."),
    "INTEGRAL INTEG CUMSUM": Text(
        "TOTAL(x) is the integral over the run. For a running total, add a state with the rate x."
    ),
    "PERCENTILE PERCENTIL QUARTILE CUARTIL": Text("The report gives the range of each result over the replicates."),
    "NORMDIST NORM.DIST NORMSDIST NORM.S.DIST DISTR.NORM DISTR.NORM.N": (
        Text(
            "For a bell curve, write EXP(-((t - centre)/width)^2/2). For an uncertain input, fill a cell with "
            "NORMAL(mean, sd)."
        )
    ),
    "POISSON POISSON.DIST BINOMIAL BINOMDIST BINOM.DIST": Text(
        "For chance events, use a random method such as 'gillespie'."
    ),
    "IFNA SI.ND": Text("Write IFERROR(x, otherwise)."),
    "ISNA ISERR ISBLANK ESBLANCO": Text("ISERROR(x) tests whether x has no answer."),
    "STEP HEAVISIDE": Text("Write a test of time, such as IF(t >= 30, height, 0)."),
    "PULSE PULSO IMPULSE IMPULSO DIRAC PULSETRAIN PULSE_TRAIN": (
        Text(
            "For an amount that arrives at once, add a row 'when t >= 30: -> x', or 'every 7: -> x'. For a rate "
            "that lasts a while, write IF(AND(t >= 30, t < 31), height, 0)."
        )
    ),
    "DELAY": Text("LAG(x, time) is x that long ago. LAG(x, time, 0) is 0 until the run is that old."),
    "POW": Text("Write x^y, or POWER(x, y)."),
    "SQR": Text("Write SQRT(x) for the root, or x^2 for the square."),
    "CEIL": Text("Write CEILING(x)."),
    "LOG2": Text("Write LOG(x, 2)."),
    "LOG1P": Text("Write LN(1 + x)."),
    "EXPM1": Text("Write EXP(x) - 1."),
    "SEN": Text("Write SIN(x)."),
    "COT": Text("Write 1/TAN(x)."),
    "ASINH ASENOH": Text("Write LN(x + SQRT(x^2 + 1))."),
    "ACOSH": Text("Write LN(x + SQRT(x^2 - 1))."),
    "ATANH": Text("Write LN((1 + x)/(1 - x))/2."),
    "SQRTPI": Text("Write SQRT(x*PI())."),
    "GEOMEAN MEDIA.GEOM": Text("Write (a*b)^(1/2), and likewise for more values."),
    "MODE MODA FACT SECH COTH LOGINV LOGEST LOGIT TRIM TIME": _LIST,  # These only look like ours.
}
_ADVICE_BY_NAME = {name: advice for names, advice in _ADVICE.items() for name in names.split()}


def for_unknown_function(name: str, *, has_several_arguments: bool) -> Text:
    capitals = in_plain_capitals(name)
    is_written_as_a_function = "." in name or (name.isupper() and name.isalpha() and len(name) >= _SHORTEST_FUNCTION)
    may_be_a_row = not (has_several_arguments or is_written_as_a_function)
    advice = _ADVICE_BY_NAME.get(capitals) or _misspelling(capitals)
    if not may_be_a_row:
        return advice or _LIST
    if advice:
        return sentences(advice, Text("If '{name}' is a row, multiply with *.", name=name))
    return Text(
        "To multiply, write {name}*(…); a series needs no (t). For {name}(t - 1), write LAG({name}, 1).", name=name
    )


def _misspelling(capitals: str) -> Text | None:
    if len(capitals) < _SHORTEST_COMPARED:
        return None
    alike = [name for name in FUNCTION_BY_NAME if name[0] == capitals[0]]
    close = difflib.get_close_matches(capitals, alike, n=1, cutoff=_LIKENESS)
    swapped = [name for name in alike if sorted(name) == sorted(capitals)]
    return next((Text("Did you mean {name}?", name=name) for name in (*swapped, *close)), None)
