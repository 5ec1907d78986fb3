"""Writing a study's files: all of them whole, or none, and never over anything of the user's."""

from __future__ import annotations

import codecs
import itertools
import os
import re
import secrets
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from reportgen.render.fingerprint import is_untouched

_PART = re.compile(r"\.reportgen-[0-9a-f]{16}\.part")
_ABANDONED_AFTER = 3600  # Seconds.
_OUR_TABLES = re.compile(re.escape(codecs.BOM_UTF8) + rb"\(?scenario\)?[,;\r]")


class SaveError(OSError):
    """An output could not be written. Nothing was changed."""

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Saved:
    paths: list[Path]
    notices: list[str]


def save(folder: Path, files: Mapping[str, bytes], inputs: Iterable[Path]) -> Saved:
    """Everything is written under temporary names first, and only then renamed."""
    targets = {folder / name: content for name, content in files.items()}
    protected = list(inputs)
    parts: dict[Path, Path] = {}
    target = folder
    try:
        if folder.is_file():
            raise SaveError(f"{folder} is a file. --out takes a folder.")
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        for target in targets:
            _require_writable(target, protected)
        for target, content in targets.items():
            parts[target] = write_part(folder, content)
        return Saved(list(targets), _put_in_place(parts, protected))
    except SaveError:
        raise
    except OSError as error:
        hint = "Close it if it is open, check that the disk has room, or choose another folder with --out."
        raise SaveError(f"{target} cannot be written: {error.strerror or error}. {hint}") from None
    finally:
        for part in parts.values():
            part.unlink(missing_ok=True)


def _part_in(folder: Path) -> Path:
    return folder / f".reportgen-{secrets.token_hex(8)}.part"


def write_part(folder: Path, content: bytes) -> Path:
    part = _part_in(folder)
    try:
        with part.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        part.unlink(missing_ok=True)
        raise
    return part


def _clear_abandoned(folder: Path) -> None:
    """A build that was killed cannot clear up after itself."""
    for path in folder.glob(".reportgen-*.part"):
        with suppress(OSError):
            if _PART.fullmatch(path.name) and time.time() - path.stat().st_ctime > _ABANDONED_AFTER:
                path.unlink()


def _is_input(path: Path, inputs: list[Path]) -> bool:
    return any(other.exists() and path.samefile(other) for other in inputs)


def _require_writable(target: Path, inputs: list[Path]) -> None:
    if not target.exists():
        return
    if target.is_dir():
        raise SaveError(f"{target} cannot be written: a folder has that name. Choose another folder with --out.")
    if target.suffix != ".xlsx" and _is_input(target, inputs):
        raise SaveError(f"{target} is an input, and an output would replace it. Choose another folder with --out.")
    if not target.stat().st_mode & 0o200:
        raise SaveError(
            f"{target} cannot be written: it is read-only. Allow changes to it, or choose another folder with --out."
        )
    target.open("r+b").close()  # On Windows this fails while Excel has the file open.


def _is_users(target: Path, inputs: list[Path]) -> bool:
    if target.suffix == ".xlsx":
        return _is_input(target, inputs) or not is_untouched(target)
    if target.suffix == ".csv":
        with target.open("rb") as file:
            start = file.read(4096)
        return not _OUR_TABLES.match(start) or bool(re.search(rb"[,;](model|t_end)[,;\r]", start.split(b"\n")[0]))
    return False


def _put_in_place(parts: Mapping[Path, Path], inputs: list[Path]) -> list[str]:
    notices, undo, previous = [], [], []
    try:
        for target, part in parts.items():
            if target.exists() and _is_users(target, inputs):
                names = (
                    target.with_name(f"{target.stem}.saved-{number}{target.suffix}") for number in itertools.count(1)
                )
                kept = next(name for name in names if not os.path.lexists(name))
                target.rename(kept)
                notices.append(f"{target} was an input, or has been saved since it was built. It is kept as {kept}.")
            elif target.exists():
                kept = _part_in(target.parent)
                previous.append(kept)
                with suppress(OSError):  # A second name, so that the old file can be put back. Not every disk has them.
                    kept.hardlink_to(target)
            else:
                kept = None
            undo.append((target, kept))
            part.replace(target)
    except BaseException:
        for target, kept in reversed(undo):
            with suppress(OSError):
                kept.replace(target) if kept else target.unlink()
        raise
    finally:
        for kept in previous:
            kept.unlink(missing_ok=True)
    return notices
