"""Telling a workbook that is as we wrote it from one that someone has saved since."""

from __future__ import annotations

import hashlib
import html
import io
import re
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

PLACEHOLDER = "unsealed"
_PROPERTIES = "docProps/custom.xml"
_MOST_READ = 1_000_000  # Bytes of one part, since the file may be anyone's.
_COMPRESSION = 7  # Of 9. Higher levels take much longer, and save little.
_LARGE_PART, _QUICK_COMPRESSION = 8_000_000, 4  # Bytes. So large a sheet would take seconds.


def _digest(parts: Iterable[zipfile.ZipInfo]) -> str:
    listed = sorted((part.filename, part.CRC, part.file_size) for part in parts)
    return hashlib.sha256(repr(listed).encode()).hexdigest()


def _contents_digest(archive: zipfile.ZipFile) -> str:
    """SharePoint adds properties and parts of its own to an upload, and lists them, but leaves these alone."""
    parts = archive.infolist()
    return _digest(part for part in parts if part.filename.startswith("xl/") and part.filename.endswith(".xml"))


def contents_digest(workbook: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
            return _contents_digest(archive)
    except zipfile.BadZipFile:
        return ""


def sealed(workbook: bytes, finish: Callable[[str, bytes], bytes]) -> bytes:
    """Pass each part through `finish`, then put a digest of the contents among the document's properties."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(result, "w") as target:
        properties_last = sorted(source.namelist(), key=lambda name: name == _PROPERTIES)
        for name in properties_last:
            content = finish(name, source.read(name))
            if name == _PROPERTIES:
                before, _, after = content.rpartition(PLACEHOLDER.encode())
                content = before + _contents_digest(target).encode() + after
            level = _COMPRESSION if len(content) < _LARGE_PART else _QUICK_COMPRESSION
            target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, level)
    return result.getvalue()


def is_untouched(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_PROPERTIES) as part:
            properties = part.read(_MOST_READ).decode()
            # Stored workbooks may be sealed with a digest of every other part.
            whole = _digest(each for each in archive.infolist() if each.filename != _PROPERTIES)
            return _contents_digest(archive) in properties or whole in properties
    except Exception:  # Whatever cannot be shown to be ours is the user's.
        return False


def sheet_titles(workbook: bytes) -> list[str]:
    """Empty for what is not a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(workbook)) as archive, archive.open("xl/workbook.xml") as part:
            listing = part.read(_MOST_READ).decode(errors="replace")
    except Exception:  # A damaged archive can raise nearly anything.
        return []
    return [html.unescape(title) for title in re.findall(r'<(?:\w+:)?sheet\b[^>]*?\bname="([^"]*)"', listing)]
