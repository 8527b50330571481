"""Users' text in LaTeX and Markdown, where it must print as it was written."""

import re
import textwrap
import unicodedata
from functools import lru_cache

# pylatexenc is used for ASCII, Greek and mathematical signs. Other letters stay as they are: LaTeX
# reads them as UTF-8, while pylatexenc's commands for them, such as \cyrzh, need more packages.
_CONVERTED = re.compile(r"[ -~\u0386-\u03ce\u03d1\u03d5\u03f5\u2032\u2200-\u22ff]")
# Where pylatexenc's answer would not compile, or would print another character
_CORRECTIONS = {
    "[": "{[}",  # After the end of a row, [ and * would be read as options of \\.
    "]": "{]}",
    "*": "{*}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': '"',
    "\N{GREEK SMALL LETTER IOTA WITH DIALYTIKA AND TONOS}": r"$\acute{\ddot{\iota}}$",
}
# pylatexenc lacks many raised and lowered letters, so Unicode's own decomposition is used.
_SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}


def one_line(text: str) -> str:
    """Replaces line breaks and other control characters by a space."""
    return re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]+", " ", text)


def in_markdown(text: str) -> str:
    """Markdown that prints `text` as it is, on one line."""
    return re.sub(r"([\\`*_\[\]<>|$&~#!@^])", r"\\\1", one_line(text))


def in_latex(text: str) -> str:
    """LaTeX that prints `text` as it is, on one line."""
    characters = unicodedata.normalize("NFC", one_line(text))
    latex = "".join(map(_latex_character, characters))
    return re.sub("-(?=-)", "-{}", latex)  # LaTeX would join two hyphens into a dash.


@lru_cache(maxsize=1024)
def _latex_character(character: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex  # kept out of `import varboot`

    if character in _CORRECTIONS:
        return _CORRECTIONS[character]
    if character.isspace():
        return " "
    if _CONVERTED.match(character):
        return unicode_to_latex(
            character, replacement_latex_protection="braces-after-macro", unknown_char_warning=False
        )
    kind = unicodedata.decomposition(character).partition(" ")[0]
    if kind in _SCRIPTS:
        base = unicodedata.normalize("NFKC", character)
        return f"{_SCRIPTS[kind]}{{{in_latex(base)}}}"
    return character


def latex_heading(name: str, span: int) -> str:
    """A heading that is centred over `span` columns, on several lines if it is long."""
    lines = textwrap.wrap(one_line(name), 14 * span, break_long_words=False)
    heading = in_latex(name)
    if len(lines) > 1:
        heading = r"\shortstack{" + r"\\".join(rf"\strut {in_latex(line)}" for line in lines) + "}"
    return rf"\multicolumn{{{span}}}{{c}}{{{heading}}}"


def latex_number(cell: str) -> str:
    """Sets a table's cell, such as "1.2e-05" or "[0.1, inf]", as mathematics."""
    if not cell:
        return ""
    cell = cell.replace("inf", r"\infty").replace(", ", r",\,").replace(" ", r"\ ")
    cell = re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot10^{\1\2}", cell)
    return f"${cell}$"
