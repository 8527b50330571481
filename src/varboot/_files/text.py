"""A text file's rows: its encoding, and what separates its cells."""

import re

import numpy as np

from varboot._base import checks
from varboot._files import numbers, sizes
from varboot._files.rows import Rows, split

# With more code pages, Western names are taken for other scripts.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_INVISIBLE = "\ufeff\u200b\x1a" + numbers.POINT
_PROTECTED = r'"=""([^"]*)"""|(?<![^,;\t|\n])="([^"]*)"'  # ="001" keeps text so in a spreadsheet
_ONE_COLUMN = "\x1f"
_SAMPLED_LINES, _SAMPLE_SIZE = 9, 30_000


def _decoded(content: bytes, encoding: str | None) -> tuple[str, bool]:
    if encoding is not None:
        try:
            return content.decode(encoding), False
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is not known") from None
        except UnicodeError as error:
            raise ValueError(f"it is not {encoding} text ({error})") from None
    library = checks.optional("charset_normalizer", "reading text files")
    matches = library.from_bytes(content, cp_isolation=_ENCODINGS, threshold=1)
    # They come best first, but nothing is valid UTF-8 by chance, except UTF-16 with its NULs.
    match = min(matches, key=lambda one: one.encoding != "utf_8" or "\0" in str(one), default=None)
    if match is None:
        raise ValueError(
            "it is neither text in Unicode or Windows-1252, nor an Excel, Stata or Parquet file; "
            "name another code page, as with encoding='cp932' for Japanese"
        )
    return str(match), match.encoding == "cp1252"


def rows_of(content: bytes, encoding: str | None) -> tuple[Rows, bool]:
    """The rows, and whether they were taken for Windows-1252."""
    text, western = _decoded(content, encoding)
    text = text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError("it is neither text, nor an Excel, Stata or Parquet file")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if '="' in text:
        text = re.sub(_PROTECTED, r'"\1\2"', text)
    if comment := re.match(r"(?s)\s*/\*.*?\*/", text):  # JMulTi's
        text = "\n" * comment[0].count("\n") + text[comment.end() :]
    if declared := re.match(r'"?sep=([ -~\t])"?[^\S\n]*(?=\n)', text):
        return split(text[declared.end() :].encode(), declared[1]), western
    return split(text.encode(), _separator(text[: 20 * sizes.COLUMNS].split("\n")[:1000])), western


def _separator(lines: list[str]) -> str:
    """Judged by lines that are drawn in proportion to their digits, so that notes count little."""
    digits = np.cumsum([sum(map(line.count, "0123456789")) for line in lines])
    count = int(np.clip(_SAMPLE_SIZE // (1 + max(map(len, lines))), 1, _SAMPLED_LINES))
    drawn = np.searchsorted(digits, digits[-1] * (np.arange(count) + 0.5) / count)
    sample = [re.sub(" +", " ", lines[i]).strip(" ") for i in drawn]
    dialect = (
        checks.optional("clevercsv", "reading text files")
        .Detector()
        .detect("\n".join(sample), delimiters=",;\t| ")
    )
    separator = dialect.delimiter if dialect else ","
    # Below a single name, 1,5 is one number.
    above = [line for line in lines[: drawn[0]] if line.strip() and not numbers.marks(line)]
    if above and separator not in above[-1] and all(map(numbers.marks, sample)):
        return _ONE_COLUMN
    return separator or _ONE_COLUMN
