"""The entry point, and the one place where a known error becomes one line."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module
from typing import NoReturn

from jgt_ros import __version__
from jgt_ros.core.errors import JgtError

COMMANDS = {
    "sim": "Run the simulator, fusion and decoder nodes, and score the result.",
    "run": "Run the fusion and decoder nodes on a robot.",
    "watch": "Show the health of a running robot's sensors, worst first.",
    "init": "Print a commented config for a bag or a table.",
    "convert": "Print robot_localization's parameter file as a commented config.",
    "replay": "Find the faulty sensors in a bag or a table, and write a report.",
    "fleet": "Replay every recording under some folders, and write one page of them all.",
    "paper": "Reproduce the tables and figures of the paper.",
    "compare": "Score every method on every simulated scenario.",
}

# As with grep and diff, 1 is left for a command's own verdict. The others are the shell's.
EXIT_ERROR = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise JgtError(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    """Run `jgt`, and return its exit status."""
    # The matrices are tiny, and idle BLAS threads spin on a core that the nodes need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has a χ.
    try:
        try:
            return _run_command(sys.argv[1:] if argv is None else argv)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_BROKEN_PIPE
    except JgtError as error:
        return _fail(str(error))
    except OSError as error:
        cause = error.strerror or str(error)
        return _fail(f"{error.filename}: {cause}" if error.filename else cause)
    except ModuleNotFoundError as error:
        library = (error.name or "").partition(".")[0]
        if library in ("", "jgt_ros"):
            raise
        # A colcon build leaves it to the user to install the libraries.
        return _fail(f"this needs the Python package {library}; install it as docs/install.md says")


def _run_command(argv: Sequence[str]) -> int:
    parser = _Parser(
        prog="jgt",
        description="Fuse many sensors into one estimate, and name those that fail or lie.",
        epilog="`jgt COMMAND --help` lists the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"jgt {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    parsers = {
        name: commands.add_parser(name, help=summary, description=summary)
        for name, summary in COMMANDS.items()
    }
    if not argv:
        parser.print_help()
        return EXIT_ERROR
    name, *arguments = argv
    if name not in COMMANDS:
        if guesses := get_close_matches(name, COMMANDS, n=1):
            parser.error(f"there is no command {name!r} (did you mean {guesses[0]}?)")
        parser.parse_args([name])  # Answers --help and --version, and refuses the rest.
        parser.error("the command comes first")
    # Only the chosen command is imported, so that none pays for another's libraries.
    command = import_module(f"jgt_ros.cli.{name}")
    command.add_arguments(parsers[name])
    return int(command.run(parsers[name].parse_args(arguments)))


def _fail(message: str) -> int:
    from jgt_ros.wording import printable

    print(f"jgt: {printable(message)}", file=sys.stderr)
    return EXIT_ERROR
