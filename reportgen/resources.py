"""Where the templates and shipped scenarios are: inside an installed package, or beside it in a checkout."""

import csv
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
EXAMPLES = _ROOT / "scenarios"
MODELS = EXAMPLES / "models"
STARTERS = MODELS / "starters"
CATALOGUES = _PACKAGE / "locale"

ENDINGS = {  # Of the files that each format writes.
    "xlsx": [".xlsx"],
    "html": [".html"],
    "eml": [".eml"],
    "json": [".json"],
    "csv": [".summary.csv", ".table.csv"],
}
FORMATS = tuple(ENDINGS)
USUAL_FORMATS = ("xlsx", "html")


def rows_of(path: Path) -> list[list[str]]:
    """Of a shipped file, which is plain CSV and needs none of the care that a user's does."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def title_of(path: Path) -> str:
    return next(row[1] for row in rows_of(path) if row and row[0] == "title")


def names_in(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.csv"))


def version() -> str:
    from importlib import metadata

    return metadata.version("scenario-reportgen")
