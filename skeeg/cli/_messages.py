"""Errors and warnings as single lines, in the words of the command line."""

import codecs
import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skeeg._core import Argument

# MNE reads samples late, and fails on a bad file with TypeError and RuntimeError too.
_MISTAKES = ValueError, OSError, ImportError, TypeError, RuntimeError, MemoryError
# Any other argument has the flag of its own name.
_FLAGS = {
    "channels": "--channel",
    "labels": "--label",
    "random_state": "--seed",
    "sheet": "--to-score",
}


def spell_for_any_terminal() -> None:
    """Let output that is not UTF-8, as a pipe on Windows, take any letter."""

    def respell(error: Any) -> tuple[str, int]:
        text = error.object[error.start : error.end].replace("µ", "u")
        return text.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("skeeg", respell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="skeeg")


@contextmanager
def in_single_lines() -> Iterator[None]:
    """Print each warning once, and end with one line at a user's mistake."""
    seen = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (line := reword(message)) not in seen:
            seen.add(line)
            print(f"skeeg: warning: {line}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        try:
            yield
        except _MISTAKES as error:
            sys.exit(f"skeeg: {reword(error) or type(error).__name__}")
        except Exception as error:
            # Recognise click's errors by a method, as some versions of typer bundle
            # click.
            if not hasattr(error, "format_message"):
                raise
            line = " ".join(error.format_message().split()).rstrip(".")
            print(f"skeeg: {line}. See --help.", file=sys.stderr)
            sys.exit(2)


def reword(source: object) -> str:
    """Put an error or a warning on one line, with flags in place of arguments."""
    from skeeg._core import message_of

    return printable(" ".join(message_of(source).for_command(_flag_of).split()))


def _flag_of(argument: "Argument") -> str:
    flag = _FLAGS.get(argument.name, f"--{argument.name.replace('_', '-')}")
    has_value = argument.value is not None and argument.value is not True
    return f"{flag} {argument.value}" if has_value else flag


def printable(text: str) -> str:
    """Keep a file's text from breaking a line, or steering the terminal."""
    return "".join(mark if mark.isprintable() else "?" for mark in text)
