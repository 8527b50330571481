"""Turns the bytes of a text file into UTF-8 lines, and finds what separates their cells."""

import codecs
import csv
import re
from collections.abc import Iterator

from varboot._files import sizes
from varboot._files.cells import Row, is_value
from varboot._files.numbers import is_missing

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SEPARATORS = ("\t", ";", ",", "|", " ", "\x1f")  # the last stands for a single column
_SNIFFED_LINES, _SNIFFED_BYTES, _SNIFFED_CELLS = 300, 100_000, 1500
_INVISIBLE = [character.encode() for character in "\ufeff\u200b\x1a"]


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text with plain line ends, and whether its code page is a guess."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and 4 * content[:2000].count(0) > len(content[:2000]):
        marked = (
            "utf-16-le" if content[1:2000:2].count(0) > content[:2000:2].count(0) else "utf-16-be"
        )
    guessed, plain = False, not (encoding or marked) and content.isascii()
    try:
        if not plain:
            content = content.decode(encoding or marked or "utf-8").encode()
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not known") from None
    except UnicodeError as error:
        if encoding or marked:
            raise ValueError(f"it is not {encoding or marked} text ({error})") from None
        content, guessed = content.decode("cp1252", errors="replace").encode(), True
    content = content.rstrip(b"\0")
    if b"\0" in content:
        raise ValueError("it is neither text, nor an Excel, Stata or Parquet file")
    for character in _INVISIBLE:
        if (character.isascii() or not plain) and character[:1] in content:
            content = content.replace(character, b"")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if comment := re.match(rb"\s*/\*.*?\*/", content[:_SNIFFED_BYTES], re.DOTALL):  # JMulTi's
        content = b"\n" * comment[0].count(b"\n") + content[comment.end() :]
    return content, guessed


class Cursor:
    """Reads rows one by one from a place in the text. A quoted cell may span lines."""

    def __init__(self, text: bytes, separator: str, position: int = 0, line: int = 1) -> None:
        self.text, self.separator, self.position, self.line = text, separator, position, line

    def _lines(self) -> Iterator[str]:
        text = self.text
        while self.position < len(text):
            start, end = self.position, text.find(b"\n", self.position) + 1 or len(text)
            if end - start > sizes.COLUMNS:
                self._check_width(start, end)
            line, self.position, self.line = text[start:end].decode(), end, self.line + 1
            yield line.replace("\t", " ").strip() if self.separator == " " else line

    def _check_width(self, start: int, end: int) -> None:
        sizes.check(end - start, 200 * sizes.COLUMNS, f"bytes in line {self.line}")
        line = self.text[start:end]
        spaced = self.separator == " "
        count = len(line.split()) if spaced else line.count(self.separator.encode()) + 1
        sizes.check(count, sizes.COLUMNS, "columns")

    def rows(self, until: int) -> Iterator[Row]:
        """The rows that start before this position."""
        reader = csv.reader(self._lines(), delimiter=self.separator, skipinitialspace=True)
        while self.position < min(until, len(self.text)):
            line, start = self.line, self.position
            try:
                cells = list(map(str.strip, next(reader)))
                if self.line > line + 1 and _swallows_data(cells):
                    raise csv.Error("a quotation mark is never closed")
            except csv.Error as error:
                raise ValueError(f"line {line}: {error}") from None
            if self.text.find(b'="', start, self.position) >= 0:  # how a spreadsheet protects text
                cells = [re.sub(r'^="(.*)"$', r"\1", cell).strip() for cell in cells]
            yield Row(self.line - 1, cells)

    def after_lines(self, count: int) -> int:
        """The position so many lines on."""
        position = self.position
        for _ in range(count):
            position = self.text.find(b"\n", position) + 1 or len(self.text)
        return position


def _swallows_data(cells: list[str]) -> bool:
    return len(max(cells, key=len, default="")) > 200 and any(
        "\n" in cell and any(map(is_value, re.split(r"[\n,;\t]", cell))) for cell in cells
    )


def separators(text: bytes) -> tuple[bytes, list[str]]:
    """The text without any "sep=" line, and the separators that split it best, likeliest first."""
    if declared := re.match(rb'"?sep=([ -~\t])"?[^\S\n]*(?=\n)', text):
        return text[declared.end() :], [declared[1].decode()]
    shares, tabbed = {}, False
    for separator in _SEPARATORS:
        cursor = Cursor(text, separator)
        until = min(cursor.after_lines(_SNIFFED_LINES), _SNIFFED_BYTES)
        try:
            rows = list(cursor.rows(max(until, cursor.after_lines(4))))
        except sizes.LimitError:
            raise
        except ValueError:
            continue
        rows = _later_half(rows)
        if separator == _SEPARATORS[-1] or 2 * sum(len(row.cells) > 1 for row in rows) > len(rows):
            cells = [cell for row in rows for cell in row.cells][-_SNIFFED_CELLS:]
            shares[separator] = _share_of_values(cells)
            tabbed |= separator == "\t" and _spaces_are_in_labels(cells)
    if tabbed:
        shares.pop(" ", None)
    return text, [s for s in shares if shares[s] >= max(shares.values()) - 0.02] or [","]


def _later_half(rows: list[Row]) -> list[Row]:
    """Of the rows that have more digits than titles and notes do."""
    texts = ["".join(row.cells).encode() for row in rows]
    digits = [len(text) - len(text.translate(None, b"0123456789")) for text in texts]
    enough = sum(count * count for count in digits) / max(sum(digits), 1) / 4
    rows = [row for row, count in zip(rows, digits, strict=True) if count >= enough and row.width]
    return rows[len(rows) // 2 :]


def _spaces_are_in_labels(cells: list[str]) -> bool:
    """Whether cells have spaces only as "Quarter 1" has, and not between values."""
    spaced = [cell for cell in cells if " " in cell and not is_value(cell)]
    return bool(spaced) and not any(sum(map(is_value, cell.split())) > 1 for cell in spaced)


def _share_of_values(cells: list[str]) -> float:
    """The share of the characters that are in numbers and dates."""
    good = sum(len(cell) + 1 for cell in cells if is_value(cell) or is_missing(cell))
    return good / max(sum(len(cell) + 1 for cell in cells), 1)
