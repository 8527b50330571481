"""Users' text in LaTeX and Markdown, where it must print as it was written."""

import re
import textwrap
import unicodedata

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after a row's end, these would be read as its options
    "]": "{]}",
    "*": "{*}",
}
# pdfLaTeX has Greek in mathematics alone, and no command for a letter that looks like a Latin one.
_SMALL = r"""\alpha \beta \gamma \delta \epsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi
    o \pi \rho \varsigma \sigma \tau \upsilon \phi \chi \psi \omega"""
_CAPITAL = r"""A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi
    O \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega"""
_ALPHABET = [chr(code) for code in range(0x3B1, 0x3CA)]  # alpha to omega, with both sigmas
_MATH = {
    **dict(zip(_ALPHABET, _SMALL.split(), strict=True)),
    **{
        letter.upper(): rf"\mathrm{{{name}}}" if len(name) == 1 else name
        for letter, name in zip(_ALPHABET, _CAPITAL.split(), strict=True)
    },
    "\N{GREEK THETA SYMBOL}": r"\vartheta",
    "\N{GREEK PHI SYMBOL}": r"\phi",
    "\N{GREEK LUNATE EPSILON SYMBOL}": r"\epsilon",
    "\N{GREATER-THAN OR EQUAL TO}": r"\geq",
    "\N{LESS-THAN OR EQUAL TO}": r"\leq",
    "\N{NOT EQUAL TO}": r"\neq",
    "\N{ALMOST EQUAL TO}": r"\approx",
    "\N{IDENTICAL TO}": r"\equiv",
    "\N{INCREMENT}": r"\Delta",
    "\N{NABLA}": r"\nabla",
    "\N{PARTIAL DIFFERENTIAL}": r"\partial",
    "\N{N-ARY SUMMATION}": r"\sum",
    "\N{SQUARE ROOT}": r"\surd",
    "\N{INFINITY}": r"\infty",
    "\N{PRIME}": "'",
    "\N{MINUS SIGN}": "-",
}
_ACCENTS = {"\u0301": r"\acute", "\u0308": r"\ddot"}  # those of modern Greek
_SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}


def flat(words: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]+", " ", words)


def in_markdown(words: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~#!@^])", r"\\\1", flat(words))


def in_latex(words: str) -> str:
    characters = unicodedata.normalize("NFC", flat(words))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, characters)))


def _character(character: str) -> str:
    if character.isascii():
        return _ESCAPES.get(character, character)
    if character in _MATH:
        return f"${_MATH[character]}$"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter in _MATH and _ACCENTS.keys() >= set(accents):
        symbol = _MATH[letter]
        for accent in accents:
            symbol = f"{_ACCENTS[accent]}{{{symbol}}}"
        return f"${symbol}$"
    kind = unicodedata.decomposition(character).partition(" ")[0]
    if kind in _SCRIPTS:
        return f"{_SCRIPTS[kind]}{{{in_latex(unicodedata.normalize('NFKC', character))}}}"
    return " " if character.isspace() else character


def latex_heading(name: str, span: int) -> str:
    """Over `span` columns. A long one goes on several lines."""
    lines = textwrap.wrap(flat(name), 14 * span, break_long_words=False)
    heading = in_latex(name)
    if len(lines) > 1:
        heading = r"\shortstack{" + r"\\".join(rf"\strut {in_latex(line)}" for line in lines) + "}"
    return rf"\multicolumn{{{span}}}{{c}}{{{heading}}}"


def latex_number(cell: str) -> str:
    """An estimate, an interval or an error, as a table prints it."""
    cell = cell.replace("inf", r"\infty").replace(", ", r",\,").replace(" ", r"\ ")
    return cell and "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot10^{\1\2}", cell) + "$"
