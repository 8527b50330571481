"""The rows of a workbook's sheets.

An .xlsx file is streamed by openpyxl. Calamine, which reads the other formats, lays a sheet out as
a rectangle first, so that one stray cell in a far corner of an .xlsx sheet would take gigabytes.
"""

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._files import sizes
from varboot._files.cells import Row
from varboot._input.counting import EXCEL_EPOCH

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
# In an .xls file, the records for the 1904 calendar when it is on, and for the precision after it
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


@contextlib.contextmanager
def _damage_named() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            yield
    except (ImportError, MemoryError, Warning, sizes.LimitError):
        raise
    except Exception as error:  # the readers raise many kinds for a damaged file
        raise ValueError(
            f"it cannot be read as an Excel workbook ({error}); save it as .xlsx or CSV"
        ) from None


class Workbook:
    def __init__(self, content: bytes) -> None:
        self._slow = sizes.SlowCells()
        with _damage_named():
            members = _members(content) if content.startswith(b"PK") else None
        if members is not None and not {"[Content_Types].xml", "mimetype"} & set(members):
            raise ValueError(f"it is a zip archive of {checks.quoted(members[:5])}; unpack it")
        self._streamed = members is not None and any(
            name.endswith("workbook.xml") for name in members
        )
        with _damage_named():
            if self._streamed:
                self._book = checks.optional("openpyxl", "reading .xlsx files").load_workbook(
                    io.BytesIO(content), read_only=True, data_only=True, keep_links=False
                )
                self.names = [sheet.title for sheet in self._book.worksheets]
                late = self._book.epoch.year == 1904
            else:
                calamine = checks.optional("python_calamine", "reading .xls files")
                self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
                kind = calamine.SheetTypeEnum.WorkSheet
                self.names = [one.name for one in self._book.sheets_metadata if one.typ == kind]
                late = _XLS_1904 in content
        self.epoch = np.datetime64("1904-01-01") if late else EXCEL_EPOCH

    def rows(self, name: str) -> list[Row]:
        """The rows that are not empty."""
        with _damage_named():
            if self._streamed:
                sheet = self._book[name]
                sheet.reset_dimensions()  # else each row is padded to the sheet's width
                return self._filled(sheet.iter_rows(values_only=True))
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=False)
            last, right = sheet.end or (0, 0)
            sizes.check((last + 1) * (right + 1), sizes.SLOW_CELLS, f"cells in sheet {name!r}")
            return self._filled(sheet.to_python(skip_empty_area=False))

    def _filled(self, lines: Iterable[Sequence[Any]]) -> list[Row]:
        rows = []
        for line, cells in enumerate(lines, 1):
            self._slow.add_row(len(cells))
            if cells.count(None) + cells.count("") < len(cells):
                rows.append(Row(line, list(map(_cell, cells))))
        return [row for row in rows if row.width]


def _members(content: bytes) -> list[str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        sizes.check(size, sizes.BYTES, "bytes when unpacked")
        return archive.namelist()


def _cell(value: Any) -> Any:
    if isinstance(value, int | float):
        return int(value) if isinstance(value, float) and value.is_integer() else value
    text = "" if value is None else str(value).strip()
    return "" if text in _ERRORS else text
