"""The command line."""

import argparse
import sys
from collections.abc import Sequence

from varboot._cli import demo
from varboot._version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="varboot", description="Inference for VARs.")
    parser.add_argument("--version", action="version", version=f"varboot {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    demo.register(commands)
    options = parser.parse_args(arguments)
    try:
        options.run(options)
    except (ValueError, TypeError, OSError, ImportError) as error:
        print(f"varboot: {error}", file=sys.stderr)
        return 1
    return 0
