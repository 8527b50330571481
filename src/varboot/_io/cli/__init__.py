"""The command line."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from varboot._io.cli import arguments as file_commands
from varboot._io.cli import demo, output
from varboot._io.cli.flags import in_flags
from varboot._version import __version__


def _say(kind: str, message: object) -> None:
    if sys.stderr is not None:  # with file=None, print would write into the table on stdout
        with suppress(OSError):
            print(f"varboot: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see {self.prog} --help)")
        raise SystemExit(2)

    def _print_message(self, message: str, file: Any = None) -> None:
        """Writes the help or the version. argparse's own method ignores a failed write."""
        output.show(message.encode())


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="varboot", description="Inference for autoregressions and VARs.")
    parser.add_argument("--version", action="version", version=f"varboot {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    demo.register(subparsers)
    file_commands.register(subparsers)
    options = None
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            options = parser.parse_args(arguments)
            note = options.run(options)
    except BrokenPipeError:  # the reading program, such as head, has closed the pipe
        return 141
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except (ValueError, TypeError, OSError, ImportError, MemoryError, OverflowError) as error:
        _say("error", in_flags(error, options) or type(error).__name__)
        return 1
    if note:
        _say("note", note)
    for message in dict.fromkeys(in_flags(warning.message, options) for warning in caught):
        _say("warning", message)
    return 0
