"""A workbook's sheets, as rows of text."""

import contextlib
import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from varboot._core.base import checks
from varboot._core.input.counting import EXCEL_EPOCH
from varboot._io.files import numbers, sheet_xml, sizes
from varboot._io.files.rows import Rows, split

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# The sign that days count from 1904: an attribute in .xlsx, and two adjacent records in .xls
_FROM_1904 = re.compile(rb'date1904="(1|true)"|\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00')
_TIME_OF_DAY = re.compile(r"(?<![^,\n])\d\d:\d\d:\d\d")  # at the start of a field


@contextlib.contextmanager
def damage_named(kind: str) -> Iterator[None]:
    """Turns a library's failure on a damaged file into a ValueError that names the format."""
    try:
        yield
    except (ImportError, MemoryError, Warning, sizes.LimitError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise ValueError(f"it cannot be read as {kind} ({error}); save it again") from None


class Workbook:
    def __init__(self, content: bytes) -> None:
        self._calamine = calamine = checks.optional("python_calamine", "reading workbooks")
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
        with damage_named("an Excel workbook"):
            sheet, xml, moved_rows = self._sheet(name)
            sizes.check(sheet.height * sheet.width, sizes.SHEET_CELLS, f"cells in sheet {name!r}")
            text = _as_text(sheet.iter_rows() if sheet.end else [])
        if xml and _TIME_OF_DAY.search(text):
            rows = sheet.to_python(skip_empty_area=False)
            marked = sheet_xml.XLSXWRITER in self._part("workbook.xml")
            text = _as_text(sheet_xml.with_early_dates(rows, xml, self.epoch, marked))
        if moved_rows:
            text = sheet_xml.moved_back(text, moved_rows)
        return split(text.encode(), ",")

    def _file(self, ending: str) -> str | None:
        files = self._zip.namelist() if self._zip else []
        return next((file for file in files if f"/{file}".endswith(f"/{ending.lstrip('/')}")), None)

    def _part(self, ending: str) -> bytes:
        file = self._file(ending)
        return self._zip.read(file) if self._zip and file else b""

    def _path_of(self, name: str) -> str:
        """The path of a sheet's XML in the archive."""
        sheets = ElementTree.fromstring(self._part("workbook.xml")).iterfind(".//{*}sheet")
        keys = next(sheet.attrib for sheet in sheets if sheet.get("name") == name)
        key = next(value for attribute, value in keys.items() if attribute.endswith("}id"))
        links = ElementTree.fromstring(self._part("workbook.xml.rels"))
        return next(link.attrib["Target"] for link in links if link.get("Id") == key)

    def _sheet(self, name: str) -> tuple[Any, bytes, dict[int, int]]:
        """Calamine's sheet, its XML (for .xlsx only), and the new position of any moved rows."""
        book = self._book
        xml = b""
        to_rows = {}
        if self._file("workbook.xml"):
            path = self._path_of(name)
            xml = self._part(path)
            rows, columns = sheet_xml.filled_lines(xml)
            if rows[-1] * columns[-1] > sizes.SHEET_CELLS:
                to_rows, to_columns = sheet_xml.closer(rows), sheet_xml.closer(columns)
                cells = to_rows[rows[-1]] * to_columns[columns[-1]]
                sizes.check(cells, sizes.SHEET_CELLS, f"cells in sheet {name!r}")
                xml = sheet_xml.moved(xml, to_rows, to_columns)
                book = self._book_with(path, xml)
        return book.get_sheet_by_name(name, load_merged_cells=False), xml, to_rows

    def _book_with(self, path: str, xml: bytes) -> Any:
        """A copy of the workbook in which the file at `path` is replaced by `xml`."""
        assert self._zip is not None
        copy = io.BytesIO()
        changed = self._file(path)
        with zipfile.ZipFile(copy, "w") as archive:
            for file in self._zip.namelist():
                archive.writestr(file, xml if file == changed else self._zip.read(file))
        copy.seek(0)
        return self._calamine.CalamineWorkbook.from_filelike(copy)


def _as_text(rows: Iterable[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(as_written, row) if row.count("") < len(row) else () for row in rows
    )
    return text.getvalue()


def as_written(value: Any) -> str:
    """A typed cell as one line of text."""
    # Every type of number has this method, including Decimal.
    if not hasattr(value, "as_integer_ratio"):
        return " ".join(str(value).replace("\0", "").replace(numbers.POINT, "").splitlines())
    return repr(float(value)).removesuffix(".0").replace(".", numbers.POINT)
