"""Writing several files as one step: all of them whole, or none."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from reportgen.errors import ExplainedError, sentences, system_reason
from reportgen.text import Text

_PART = re.compile(r"\.reportgen-[0-9a-f]{16}\.part")  # As `_temporary_name` makes them.
_ABANDONED_AFTER = 3600  # Seconds. A younger part may belong to a build that is still running.


class SaveError(ExplainedError):
    """An output could not be written. Nothing was changed."""


@contextmanager
def explaining(target: Path) -> Iterator[None]:
    """Turn the system's errors into ones that name `target` and a next step."""
    try:
        yield
    except SaveError:
        raise
    except OSError as error:
        hint = Text("Close it if it is open, check that the disk has room, or choose another folder with --out.")
        reason = system_reason(error) or str(error)
        raise SaveError(
            sentences(Text("{file} cannot be written: {reason}.", file=str(target), reason=reason), hint)
        ) from None


def write_all(folder: Path, files: Mapping[str, bytes], copies: Mapping[Path, Path]) -> None:
    """Everything is written under temporary names, and only then renamed. Each key of `copies` moves aside first."""
    parts = {folder / name: _temporary_name(folder) for name in files}
    with explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
    try:
        for (target, part), content in zip(parts.items(), files.values(), strict=True):
            with explaining(target), part.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        _rename_all(parts, copies)
    finally:
        for part in parts.values():
            part.unlink(missing_ok=True)


def _temporary_name(folder: Path) -> Path:
    return folder / f".reportgen-{secrets.token_hex(8)}.part"


def _clear_abandoned(folder: Path) -> None:
    """A build that was killed cannot clear up after itself."""
    for path in folder.glob(".reportgen-*.part"):
        with suppress(OSError):
            if _PART.fullmatch(path.name) and time.time() - path.stat().st_ctime > _ABANDONED_AFTER:
                path.unlink()


def _rename_all(parts: Mapping[Path, Path], copies: Mapping[Path, Path]) -> None:
    """Rename each part to its target. If one fails, put back what the others replaced."""
    undo: list[tuple[Path, Path | None]] = []  # Each target, and where its old contents are.
    backups: list[Path] = []
    try:
        for target, part in parts.items():
            with explaining(target):
                old = None
                if target in copies:
                    old = target.rename(copies[target])
                elif target.exists():
                    old = _temporary_name(target.parent)
                    backups.append(old)
                    _duplicate(target, old)
                undo.append((target, old))
                part.replace(target)
    except BaseException:
        for target, old in reversed(undo):
            with suppress(OSError):
                if old:
                    old.replace(target)
                else:
                    target.unlink()
        raise
    finally:
        for backup in backups:
            backup.unlink(missing_ok=True)


def _duplicate(path: Path, other: Path) -> None:
    try:
        other.hardlink_to(path)
    except OSError:  # Memory sticks and some network drives have no hard links.
        shutil.copyfile(path, other)
