"""Every sentence that a reader can meet: in the code, in the templates, and in the built-in models."""

import ast
import csv
import re
from functools import cache
from pathlib import Path

import reportgen
from reportgen import resources


def _in_code():
    for path in sorted(Path(reportgen.__file__).parent.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_text = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Text"
            if is_text and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def _in_templates():
    for path in sorted(resources.TEMPLATES.glob("*.html")):
        yield from re.findall(r'_\("([^"]+)"', path.read_text("utf-8"))


def _in_models():
    for path in sorted(resources.MODELS.rglob("*.csv")):
        with path.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                yield from (text for column in ("unit", "label", "note") if (text := row.get(column)) and text != "%")
                if row["name"] in ("title", "description") or row["name"].startswith("answer:"):
                    yield row["value"]
                if row["name"].startswith("chart: "):
                    yield row["name"].removeprefix("chart: ")


@cache
def messages():
    return list(dict.fromkeys([*_in_code(), *_in_templates(), *_in_models()]))
