"""Telling a workbook that is as we wrote it from one that someone has saved since."""

from __future__ import annotations

import hashlib
import io
import zipfile
from collections.abc import Callable
from pathlib import Path

PLACEHOLDER = "unsealed"
_PROPERTIES = "docProps/custom.xml"


def _digest(archive: zipfile.ZipFile) -> bytes:
    parts = sorted(
        (part.filename, part.CRC, part.file_size) for part in archive.infolist() if part.filename != _PROPERTIES
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest().encode()


def sealed(workbook: bytes, finish: Callable[[str, bytes], bytes]) -> bytes:
    """Pass each part through `finish`, then put a digest of them all among the document's properties."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(result, "w") as target:
        for name in sorted(source.namelist(), key=lambda name: name == _PROPERTIES):
            content = finish(name, source.read(name))
            if name == _PROPERTIES:
                content = _digest(target).join(content.rsplit(PLACEHOLDER.encode(), 1))
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 7)
    return result.getvalue()


def is_untouched(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_PROPERTIES) as properties:
            return _digest(archive) in properties.read(10_000)
    except Exception:  # Whatever cannot be shown to be ours is the user's.
        return False
