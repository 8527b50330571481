"""Prints what the tests need, from pyproject.toml. With `oldest`, each floor becomes a pin."""

import re
import sys
import tomllib
from pathlib import Path

NOT_IMPORTED = {"varboot", "cython-lint", "mypy", "pytest-xdist", "ruff", "tsecon"}

settings = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))
extras = settings["project"]["optional-dependencies"]
build, run = settings["build-system"]["requires"], settings["project"]["dependencies"]
declared = [*build, *run, *extras["all"]]
if sys.argv[1:] == ["oldest"]:
    declared = [requirement.replace(">=", "==") for requirement in declared]
tools = [name for name in extras["dev"] if re.split(r"[^\w-]", name)[0] not in NOT_IMPORTED]
print(*declared, *tools, sep="\n")
