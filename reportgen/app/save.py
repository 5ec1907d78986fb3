"""Saving a study's files, and never over anything of the user's."""

from __future__ import annotations

import os
import stat
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from reportgen.app.atomic import SaveError, explaining, write_all
from reportgen.app.ledger import LEDGER_NAME, Written, digest_of, ledger_bytes, read_ledger, source_name
from reportgen.errors import quoted, sentences
from reportgen.render.fingerprint import sheet_titles
from reportgen.text import Text


@dataclass(frozen=True)
class Saved:
    paths: list[Path]
    notices: list[Text]


def save(folder: Path, files: Mapping[str, bytes], inputs: Sequence[Path] = (), source: Path | None = None) -> Saved:
    """Write the outputs of the scenario file `source`. What they replace is kept, unless it is as it was built."""
    require_writable(folder, files, inputs)
    ledger = read_ledger(folder)
    origin = source_name(source, folder, ledger)
    written = {name: Written(digest_of(name, new), origin, sheet_titles(new)) for name, new in files.items()}
    reasons = {}
    for name, new in written.items():
        if reason := _reason_to_keep(folder / name, ledger.get(name), new, inputs):
            reasons[folder / name] = reason
    copies = _names_for_copies(reasons)
    notices = []
    for target, copy in copies.items():
        left_behind = _sheets_left_behind(target, ledger.get(target.name), written[target.name])
        notices.append(sentences(reasons[target], Text("It is kept as {copy}.", copy=str(copy)), left_behind))
    write_all(folder, {**files, LEDGER_NAME: ledger_bytes(ledger | written)}, copies)
    return Saved([folder / name for name in files], notices)


def require_writable(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """Cheap enough to ask before solving, so that nobody waits for a build that cannot be saved."""
    if folder.is_file():
        raise SaveError(Text("{folder} is a file. --out takes a folder.", folder=str(folder)))
    for target in (folder / name for name in names):
        with explaining(target):
            if target.exists():
                _require_replaceable(target, inputs)


def _require_replaceable(target: Path, inputs: Sequence[Path]) -> None:
    if target.is_dir():
        raise SaveError(
            Text(
                "{file} cannot be written: a folder has that name. Choose another folder with --out.", file=str(target)
            )
        )
    if target.suffix != ".xlsx" and _is_input(target, inputs):  # A workbook is edited and rebuilt where it lies.
        raise SaveError(
            Text(
                "{file} is an input, and an output would replace it. Choose another folder with --out.",
                file=str(target),
            )
        )
    if not target.stat().st_mode & stat.S_IWUSR:
        hint = Text("Allow changes to it, or choose another folder with --out.")
        raise SaveError(sentences(Text("{file} cannot be written: it is read-only.", file=str(target)), hint))
    try:
        target.open("r+b").close()
    except PermissionError:  # On Windows, Excel locks what it has open.
        raise SaveError(
            Text("{file} is locked, probably by Excel. Save and close it, then build again.", file=str(target))
        ) from None


def _is_input(path: Path, inputs: Sequence[Path]) -> bool:
    return any(other.exists() and path.samefile(other) for other in inputs)


def _reason_to_keep(target: Path, before: Written | None, new: Written, inputs: Sequence[Path]) -> Text | None:
    if not target.exists():
        return None
    if _is_input(target, inputs):
        return Text("{file} was an input.", file=str(target))
    with explaining(target):
        found = digest_of(target.name, target.read_bytes())
    if found == new.digest:
        return None
    if before is None:
        return Text("{file} was there already, and may hold someone's work.", file=str(target))
    if found != before.digest:
        return Text("{file} has been changed since it was built.", file=str(target))
    if before.source != new.source:
        source = os.path.normpath(target.parent / before.source)
        return Text("{file} was built from another file ({source}).", file=str(target), source=source)
    return None


def _names_for_copies(targets: Collection[Path]) -> dict[Path, Path]:
    """One number for them all, so that a page and its workbook stay a pair."""
    number = 1
    while True:
        copies = {target: target.with_name(f"{target.stem}.saved-{number}{target.suffix}") for target in targets}
        if not any(map(os.path.lexists, copies.values())):
            return copies
        number += 1


def _sheets_left_behind(target: Path, before: Written | None, new: Written) -> Text | None:
    built = {*new.sheets, *(before.sheets if before else ())}
    added = [quoted(title) for title in sheet_titles(target.read_bytes()) if title not in built]
    if not added:
        return None
    return Text(
        "These sheets are only in that copy, so copy them across if you need them: {sheets}.", sheets=tuple(added)
    )
