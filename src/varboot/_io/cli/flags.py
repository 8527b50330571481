"""Rewrites the library's messages for the command line, with flags for Python's arguments."""

import argparse
import re

_RENAMED = {"rng": "seed"}
_NOT_FLAGS = {"run", "compute", "command", "files"}
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")"""
_PYTHON = r"\bfit(?:\.\w+\([^)]*\))+"  # a Python call in a message, which has no flag
_VALUE = rf"slice\([^)]*\)|\[(?:{_QUOTED}|slice\([^)]*\)|[^\]])*\]|{_QUOTED}|-?\w+(?:\.\d+)?"


def _spelt(value: str) -> str:
    """A Python value as a flag spells it, such as a..b,c for [slice('a', 'b'), 'c']."""
    value = re.sub(r"slice\(([^,]*), ([^)]*)\)", r"\1..\2", value).replace("None", "")
    parts = re.findall(rf"{_QUOTED}|\.\.|,|[^\[\]'\",\s]+", value)
    plain = (part[1:-1] if re.fullmatch(r"""['"][\w.:+-]+['"]""", part) else part for part in parts)
    return "".join(plain)


def in_flags(message: object, options: argparse.Namespace | None) -> str:
    """The message with `max_lags=4` and the like written as `--max-lags 4`.

    File names and quoted text are the user's own, and are left alone.
    """
    names = {name: name for name in vars(options or argparse.Namespace()) if name not in _NOT_FLAGS}
    names |= {ours: theirs for ours, theirs in _RENAMED.items() if theirs in names}
    if not names:
        return str(message)

    def flag(found: re.Match[str]) -> str:
        name, value = found["leading"] or found["name"], found["value"]
        if not name:
            return found[0]
        dashed = names[name].replace("_", "-")
        if value in ("True", "False"):
            return f"--{dashed}" if value == "True" else f"--no-{dashed}"
        if name == "exclude" and value == "None":
            return "--exclude none"
        if name == "missing" and value:  # each code takes a flag of its own
            return " ".join(f"--missing={code}" for code in _spelt(value).split(","))
        return f"--{dashed} {_spelt(value)}" if value else f"--{dashed}"

    name = "|".join(names)
    leading = rf"^(?P<leading>{name})(?=:| must| needs| takes| is | has | cannot)"
    passed = rf"(?<![\w-])(?P<name>{name})=(?P<value>{_VALUE})?"
    text = re.sub(r"(?<=stretch as )slice\(.*?\)", lambda found: _spelt(found[0]), str(message))
    own = [re.escape(file) for file in getattr(options, "files", ()) if "=" in file]
    return re.sub(f"{'|'.join([*own, _QUOTED, _PYTHON])}|{leading}|{passed}", flag, text)
