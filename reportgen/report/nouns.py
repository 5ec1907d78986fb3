"""The units that are plain nouns: their singular and plural, and whether they count things that come whole."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

# By language: singular/plural.
_COUNTED = {
    "en": "person/people person/persons bed/beds patient/patients case/cases admission/admissions death/deaths "
    "infection/infections dose/doses individual/individuals inhabitant/inhabitants resident/residents child/children "
    "adult/adults boy/boys girl/girls pupil/pupils student/students nurse/nurses doctor/doctors visit/visits "
    "test/tests ventilator/ventilators animal/animals mosquito/mosquitoes cell/cells molecule/molecules",
    "es": "persona/personas cama/camas paciente/pacientes caso/casos ingreso/ingresos muerte/muertes "
    "defunción/defunciones infección/infecciones contagio/contagios dosis/dosis individuo/individuos "
    "habitante/habitantes residente/residentes niño/niños niña/niñas adulto/adultos chico/chicos chica/chicas "
    "alumno/alumnos estudiante/estudiantes enfermera/enfermeras médico/médicos visita/visitas prueba/pruebas "
    "respirador/respiradores animal/animales mosquito/mosquitos célula/células molécula/moléculas",
    "ca": "persona/persones llit/llits pacient/pacients cas/casos ingrés/ingressos mort/morts defunció/defuncions "
    "infecció/infeccions contagi/contagis dosi/dosis individu/individus habitant/habitants resident/residents "
    "nen/nens nena/nenes adult/adults noi/nois noia/noies alumne/alumnes estudiant/estudiants infermera/infermeres "
    "metge/metges visita/visites prova/proves respirador/respiradors animal/animals mosquit/mosquits "
    "cèl·lula/cèl·lules molècula/molècules",
}
_MEASURED = {
    "en": "second/seconds minute/minutes hour/hours day/days week/weeks month/months year/years step/steps "
    "generation/generations",
    "es": "segundo/segundos minuto/minutos hora/horas día/días semana/semanas mes/meses año/años paso/pasos "
    "generación/generaciones",
    "ca": "segon/segons minut/minuts hora/hores dia/dies setmana/setmanes mes/mesos any/anys pas/passos "
    "generació/generacions",
}


class Noun(NamedTuple):
    singular: str
    plural: str
    is_counted: bool


@cache
def _nouns(code: str) -> dict[str, Noun]:
    """By either form. A unit may be in any language, but "casos" is first taken to be in the report's."""
    found: dict[str, Noun] = {}
    for language in (code, *_COUNTED):
        for pairs in (_COUNTED, _MEASURED):
            for pair in pairs[language].split():
                singular, plural = pair.split("/")
                for form in (singular, plural):
                    found.setdefault(form, Noun(singular, plural, is_counted=pairs is _COUNTED))
    return found


def counts_things(unit: str) -> bool:
    """Beds do; thousand beds, and beds/day, do not."""
    noun = _nouns("en").get(unit.casefold())
    return noun is not None and noun.is_counted


def agreeing(unit: str, number: str, code: str) -> str:
    """The unit as it reads after a number, as that is written: 1 person/day. One that is not known is left alone."""
    head, slash, per = unit.partition("/")
    noun = _nouns(code).get(head.casefold())
    if noun is None:
        return unit
    return (noun.singular if number.lstrip("+−") == "1" else noun.plural) + slash + per
