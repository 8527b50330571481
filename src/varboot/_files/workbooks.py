"""A workbook's sheets, as rows of text."""

import contextlib
import csv
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from varboot._base import checks
from varboot._files import numbers, sizes
from varboot._files.rows import Rows, split
from varboot._input.counting import EXCEL_EPOCH

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# That days count from 1904: an attribute in .xlsx, and in .xls a record with the one after it
_FROM_1904 = re.compile(rb'date1904="(1|true)"|\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00')
_FILLED_CELL = re.compile(rb"""c\s(?:[^>]*?\s)?r=["']([A-Z]+)(\d+)[^>]*(?<!/)>(?!</)""")


@contextlib.contextmanager
def damage_named(kind: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError, Warning, sizes.LimitError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise ValueError(f"it cannot be read as {kind} ({error}); save it again") from None


class Workbook:
    def __init__(self, content: bytes) -> None:
        calamine = checks.optional("python_calamine", "reading workbooks")
        with damage_named("an Excel workbook"):
            self._zip = zipfile.ZipFile(io.BytesIO(content)) if content[:2] == b"PK" else None
        members = self._zip.infolist() if self._zip else []
        sizes.check(sum(member.file_size for member in members), sizes.BYTES, "bytes when unpacked")
        files = [member.filename for member in members]
        if files and not {"[Content_Types].xml", "mimetype"} & set(files):
            raise ValueError(f"it is a zip archive of {checks.quoted(files[:5])}; unpack it")
        with damage_named("an Excel workbook"):
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
            late = _FROM_1904.search(self._part("workbook.xml") if self._zip else content)
        self.epoch = np.datetime64("1904-01-01") if late else EXCEL_EPOCH
        kind = calamine.SheetTypeEnum.WorkSheet
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == kind]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]

    def rows(self, name: str) -> Rows:
        text = io.StringIO()
        with damage_named("an Excel workbook"):
            self._check_size(name)
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=False)
            sizes.check(sheet.height * sheet.width, sizes.SHEET_CELLS, f"cells in sheet {name!r}")
            rows = sheet.iter_rows() if sheet.end else []
            csv.writer(text, lineterminator="\n").writerows(
                map(as_written, row) if row.count("") < len(row) else () for row in rows
            )
        return split(text.getvalue().encode(), ",")

    def _part(self, ending: str) -> bytes:
        files = self._zip.namelist() if self._zip else []
        found = [file for file in files if f"/{file}".endswith(f"/{ending.lstrip('/')}")]
        return self._zip.read(found[0]) if self._zip and found else b""

    def _check_size(self, name: str) -> None:
        """Calamine lays a sheet out as a rectangle, so one cell far away could take gigabytes."""
        if not (listing := self._part("workbook.xml")):
            return
        sheet = ElementTree.fromstring(listing).iterfind(".//{*}sheet")
        keys = next(one.attrib for one in sheet if one.get("name") == name)
        key = next(value for attribute, value in keys.items() if attribute.endswith("}id"))
        links = ElementTree.fromstring(self._part("workbook.xml.rels"))
        part = self._part(next(link.attrib["Target"] for link in links if link.get("Id") == key))
        height, letters = 0, {b"A"}
        for cell in _FILLED_CELL.finditer(part):
            letters.add(cell[1])
            height = max(height, int(cell[2]))
        last = max(letters, key=lambda column: (len(column), column))
        width = sum((letter - ord("@")) * 26**i for i, letter in enumerate(last[::-1]))
        where = f"cells from A1 to {last.decode()}{height} in sheet {name!r}"
        sizes.check(height * width, sizes.SHEET_CELLS, where)


def as_written(value: Any) -> str:
    """A typed cell as one line of text."""
    if not hasattr(value, "as_integer_ratio"):  # as every kind of number has, Decimal too
        return " ".join(str(value).replace("\0", "").replace(numbers.POINT, "").splitlines())
    return repr(float(value)).removesuffix(".0").replace(".", numbers.POINT)
