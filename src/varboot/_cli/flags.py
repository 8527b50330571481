"""Puts the library's messages in the command line's words: its flags for Python's arguments."""

import argparse
import re

_OTHERWISE = {"rng": "seed"}
_NOT_FLAGS = {"run", "compute", "command", "files"}
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")"""
_VALUE = rf"slice\([^)]*\)|\[(?:{_QUOTED}|slice\([^)]*\)|[^\]])*\]|{_QUOTED}|-?\w+(?:\.\d+)?"


def _spelt(value: str) -> str:
    """Such as a..b,c for [slice('a', 'b'), 'c']."""
    value = re.sub(r"slice\(([^,]*), ([^)]*)\)", r"\1..\2", value).replace("None", "")
    parts = re.findall(rf"{_QUOTED}|\.\.|,|[^\[\]'\",\s]+", value)
    plain = (part[1:-1] if re.fullmatch(r"""['"][\w.:+-]+['"]""", part) else part for part in parts)
    return "".join(plain)


def in_flags(message: object, options: argparse.Namespace | None) -> str:
    """What stands in quotes may be the user's own text, and is left alone."""
    names = {name: name for name in vars(options or argparse.Namespace()) if name not in _NOT_FLAGS}
    names |= {ours: theirs for ours, theirs in _OTHERWISE.items() if theirs in names}
    if not names:
        return str(message)

    def flag(found: re.Match[str]) -> str:
        name, value = found["leading"] or found["name"], found["value"]
        if not name:
            return found[0]
        dashed = names[name].replace("_", "-")
        if value in ("True", "False"):
            return f"--{'no-' * (value == 'False')}{dashed}"
        return f"--{dashed} {_spelt(value)}" if value else f"--{dashed}"

    name = "|".join(names)
    leading = rf"^(?P<leading>{name})(?=:| must| needs| takes| is | has | cannot)"
    passed = rf"(?<![\w-])(?P<name>{name})=(?P<value>{_VALUE})?"
    return re.sub(f"{_QUOTED}|{leading}|{passed}", flag, str(message))
