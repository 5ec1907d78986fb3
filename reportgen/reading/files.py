"""Opening a local file, whatever kind of table it holds."""

from __future__ import annotations

import io
import math
import zipfile
from pathlib import Path
from typing import Any

from reportgen import limits
from reportgen.errors import Cell, refusal, system_reason
from reportgen.reading.csv_file import read_delimited, read_packed
from reportgen.reading.packed_table import PackedTable
from reportgen.reading.stored import stored_cell
from reportgen.reading.table import Table, kept_rows
from reportgen.text import Text

# How files begin.
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"

_FRAME = "DataFrame"  # Its name as a file.


def read_file(path: Path, *, included: bool = False) -> Table:
    return read_bytes(str(path), _bytes_of(path, limits.FILE_BYTES), included=included)


def read_data(path: Path) -> PackedTable | Table:
    """A data file. As CSV, it may be far larger than a scenario file."""
    file, data = str(path), _bytes_of(path, limits.DATA_BYTES)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return read_bytes(file, data, included=True)
    _require_size(file, data, limits.DATA_BYTES)
    table = read_packed(file, data)
    if not len(table):
        raise refusal(file, Text("The file is empty."), Text("Download or save it again."))
    return table


def _bytes_of(path: Path, most: int) -> bytes:
    try:
        if not path.is_file():  # Also keeps out devices and pipes, which would never end.
            raise refusal(str(path), Text("There is no such file."), Text("Check its name and folder."))
        size = path.stat().st_size or most  # Some file systems give no size.
        with path.open("rb") as file:
            return file.read(min(size, most) + 1)  # One byte past the limit has the file refused.
    except (OSError, ValueError) as error:
        reason = system_reason(error) or Text("not a valid name")
        cause = Text("The file cannot be read: {reason}.", reason=reason)
        raise refusal(str(path), cause, Text("Check its name and permissions.")) from None


def _require_size(file: str, data: bytes, most: int) -> None:
    if len(data) > most:
        cause = Text("The file is larger than the limit of {limit} MB.", limit=most // 10**6)
        raise refusal(file, cause, Text("Remove what is not needed, or split it."))


def read_bytes(file: str, data: bytes, *, included: bool = False) -> Table:
    _require_size(file, data, limits.FILE_BYTES)
    if data.startswith(_OLD_EXCEL):
        cause = Text("This is an old-style (.xls) or password-protected workbook.")
        raise refusal(file, cause, Text("Save it as .xlsx or CSV, with no password."))
    table = _read_workbook(file, data, included) if data.startswith(_ZIP) else read_delimited(file, data, included)
    if not table.rows:
        raise refusal(file, Text("The file is empty."), Text("Run 'reportgen new sir' for a file to start from."))
    return table


def _read_workbook(file: str, data: bytes, included: bool) -> Table:
    from reportgen.reading import ods_file, xlsx_file  # openpyxl is slow to import.

    read = ods_file.read_ods if _is_ods(data) else xlsx_file.read_xlsx
    return read(file, data, included)


def _is_ods(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)).open("mimetype") as part:
            return part.read(len(_ODS_TYPE)) == _ODS_TYPE
    except Exception:  # It has no such part, or is damaged. An .ods that is cut short still begins with its type.
        return _ODS_TYPE in data[: 2 * len(_ODS_TYPE)]


def read_frame(frame: Any) -> Table:
    """A pandas DataFrame, addressed as if it had been saved with its header in row 1."""
    has_row_names = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    if has_row_names:
        frame = frame.rename_axis(frame.index.name or "name").reset_index()
    records = frame.astype(object).where(frame.notna(), math.nan).to_numpy().tolist()
    has_header = list(frame.columns) != list(range(len(frame.columns)))
    if has_header:
        records = [list(frame.columns), *records]
    rows = kept_rows(_FRAME, (_frame_cells(row, record) for row, record in enumerate(records)))
    if not rows:
        raise refusal(_FRAME, Text("The table is empty."), Text("Give it a row for each key."))
    return Table(_FRAME, rows)


def _frame_cells(row: int, record: list[Any]) -> list[Cell]:
    cells = []
    for column, value in enumerate(record):
        is_missing = value != value  # NaN, of whatever type.
        is_blank_heading = row == 0 and isinstance(value, str) and value.startswith("Unnamed: ")  # As pandas calls one.
        cells.append(stored_cell(_FRAME, row, column, None if is_missing or is_blank_heading else value))
    return cells
