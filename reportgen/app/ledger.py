"""The hidden list, in a folder of outputs, of what was written there and from which scenario file.

It is how an edited page is told from one of ours, since JSON and CSV have no room for a mark. Losing it loses
nothing: a file that it does not vouch for is kept.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path

from reportgen.render import fingerprint

LEDGER_NAME = ".reportgen-outputs"


@dataclass(frozen=True)
class Written:
    digest: str
    source: str  # The scenario file, as a path from the folder, so that the two can move together.
    sheets: list[str]  # Those that a workbook was built with.


def digest_of(name: str, content: bytes) -> str:
    """Of a workbook only the contents count, since SharePoint rewrites the rest."""
    if name.endswith(".xlsx") and zipfile.is_zipfile(io.BytesIO(content)):
        return fingerprint.contents_digest(content)
    return hashlib.sha256(content).hexdigest()


def read_ledger(folder: Path) -> dict[str, Written]:
    try:
        entries = json.loads((folder / LEDGER_NAME).read_bytes())
        return {name: Written(**entry) for name, entry in entries.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def ledger_bytes(ledger: dict[str, Written]) -> bytes:
    return json.dumps({name: asdict(entry) for name, entry in ledger.items()}, indent=1).encode()


def source_name(source: Path | None, folder: Path, ledger: dict[str, Written]) -> str:
    """A workbook that is rebuilt where it lies is still the study that it was built from."""
    if source is None:
        return ""
    try:
        name = Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On Windows, it is on another drive.
        return source.resolve().as_posix()
    return ledger[name].source if name in ledger else name
