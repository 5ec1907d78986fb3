"""The headings that have a meaning, in English, Spanish and Catalan, without case or accents."""

ANCHORS = frozenset({"model", "t_end"})
KEY_HEADINGS = frozenset(
    {"name", "names", "key", "parameter", "parameters", "input", "inputs", "variable", "scenario", "scenarios", "case"}
    | {"nombre", "clave", "parametro", "parametros", "entrada", "escenario", "escenarios", "caso"}
    | {"nom", "clau", "parametre", "parametres", "escenari", "escenaris"}
)
_ROLES = {
    "value": "value values valor valores valors",
    "default": "default",
    "unit": "unit units unidad unidades unitat unitats",
    "label": "label labels etiqueta etiquetas etiquetes description descripcion descripcio",
    "note": "note notes nota notas comment comments remarks source comentario comentarios comentari comentaris "
    "observaciones observacions fuente font",
}
ROLES = {heading: role for role, headings in _ROLES.items() for heading in headings.split()}
SHARED = ("value", "default")
DESCRIPTIVE = ("unit", "label", "note")
LANDMARKS = ANCHORS | {"name", "value", "valor"}
