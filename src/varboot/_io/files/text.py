"""A text file's rows: its encoding, and what separates its cells."""

import re
from statistics import median_low

import numpy as np

from varboot._core.base import checks
from varboot._io.files import numbers, sizes
from varboot._io.files.columns import spread
from varboot._io.files.rows import Rows, cells_in, is_value, split

# The encodings that are tried. With more of them, Windows-1252 text is taken for other scripts.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_INVISIBLE = "\ufeff\u200b\x1a" + numbers.POINT
# ="001" is a way to make a spreadsheet keep a cell as text.
_PROTECTED = r'"=""([^"]*)"""|(?<![^,;\t|\n])="([^"]*)"'
_ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", ",", "|", " ", _ONE_COLUMN)
_SAMPLED_LINES, _SAMPLE_SIZE = 20, 30_000


def _decoded(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding was guessed to be Windows-1252."""
    if encoding is not None:
        try:
            return content.decode(encoding), False
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is not known") from None
        except UnicodeError as error:
            raise ValueError(f"it is not {encoding} text ({error})") from None
    library = checks.optional("charset_normalizer", "reading text files")
    matches = library.from_bytes(content, cp_isolation=_ENCODINGS, threshold=1)
    # The matches come best first. But valid UTF-8 is preferred, as it does not arise by chance. The
    # exception is UTF-16, which read as UTF-8 is full of NULs.
    match = min(matches, key=lambda one: one.encoding != "utf_8" or "\0" in str(one), default=None)
    if match is None:
        raise ValueError(
            "it is neither text in Unicode or Windows-1252, nor an Excel, Stata or Parquet file; "
            "name another code page, as with encoding='cp932' for Japanese"
        )
    return str(match), match.encoding == "cp1252"


def rows_of(content: bytes, encoding: str | None) -> tuple[Rows, bool]:
    """The file's rows, and whether its encoding was guessed to be Windows-1252."""
    text, guessed_cp1252 = _decoded(content, encoding)
    text = text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError("it is neither text, nor an Excel, Stata or Parquet file")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if '="' in text:
        text = re.sub(_PROTECTED, r'"\1\2"', text)
    if comment := re.match(r"(?s)\s*/\*.*?\*/", text):  # JMulTi starts a file with a comment
        text = "\n" * comment[0].count("\n") + text[comment.end() :]
    if declared := re.match(r'"?sep=([ -~\t])"?[^\S\n]*(?=\n)', text):
        return split(text[declared.end() :].encode(), declared[1]), guessed_cp1252
    return split(
        text.encode(), _separator(text[: 20 * sizes.COLUMNS].split("\n")[:1000])
    ), guessed_cp1252


def _separator(lines: list[str]) -> str:
    """The separator of the cells: one that leaves the most numbers and dates whole.

    clevercsv only breaks ties. Left to itself it prefers more cells, and so would split "Jan 15,
    2001;3,5" at the commas.
    """
    lines = [line for line in lines if line.strip()] or [""]
    digits = np.array([sum(map(line.count, "0123456789")) for line in lines])
    # Sample the lines that have many digits, as most notes have few.
    rich = np.flatnonzero(4 * digits * digits.sum() >= digits @ digits)
    later = rich[len(rich) // 2 :]
    count = max(_SAMPLE_SIZE // (1 + len(lines[later[0]])), 2)
    sample = [lines[later[i]] for i in spread(len(later), min(count, _SAMPLED_LINES))]
    rows = {one: [_cells(line, one) for line in sample] for one in _SEPARATORS}
    widths = {one: median_low(map(len, rows[one])) for one in _SEPARATORS}
    splitting = [one for one in _SEPARATORS if widths[one] > 1 or one == _ONE_COLUMN]
    tabbed = [cell for row in rows["\t"] if len(row) > 1 for cell in row]
    if "\t" in splitting and " " in splitting and not any(map(_holds_several, tabbed)):
        splitting.remove(" ")  # its spaces are in labels, notes and flags
    headed = [one for one in ",;|" if len(_cells(lines[0], one)) == widths[one] > 1]
    if headed and " " in splitting and " " not in lines[0].strip():
        splitting.remove(" ")  # the spaces are in dates, such as 1960 IV
    shares = {one: _share_of_values(rows[one]) for one in splitting}
    best = max(shares, key=shares.__getitem__)
    likely = [one for one in shares if shares[one] >= shares[best] - 0.02]
    if len(likely) == 1 or "\t" in likely:
        return likely[0]
    above = lines[later[0] :: -1]
    header = next((line for line in above if not _is_data(_cells(line, best)[-1])), "")
    if header and _ONE_COLUMN in likely:  # below a single name, 1,5 is one number
        return next(one for one in likely if len(_cells(header, one)) == widths[one])
    shown = re.sub(r" *([,;\t|\n ]) *", r"\1", "\n".join([header or sample[0], *sample]))
    detector = checks.optional("clevercsv", "reading text files").Detector()
    dialect = detector.detect(shown, delimiters=likely)
    return dialect.delimiter if dialect and dialect.delimiter in likely else likely[0]


def _is_data(cell: str) -> bool:
    return is_value(cell) or numbers.is_missing(cell)


def _holds_several(cell: str) -> bool:
    """Whether a cell is several values with spaces between them."""
    return " " in cell and not is_value(cell) and all(map(_is_data, cell.split()))


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(cells_in([line[:_SAMPLE_SIZE]], separator))] or [""]


def _share_of_values(rows: list[list[str]]) -> float:
    """The share of the characters that are in numbers, dates or missing values."""
    cells = [cell for row in rows for cell in row]
    return sum(len(cell) + 1 for cell in cells if _is_data(cell)) / sum(len(x) + 1 for x in cells)
