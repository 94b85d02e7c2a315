"""Errors and warnings as single lines, in the words of the command line."""

import codecs
import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# MNE reads samples late, and fails on a bad file with TypeError and RuntimeError too.
_MISTAKES = ValueError, OSError, ImportError, TypeError, RuntimeError, MemoryError
_FLAGS = {
    r"`random_state`": "--seed",
    r"`sheet`": "--to-score",
    r"`(channel|label)s`": r"--\1",
    r"`(n|foci|seizure|false|epoch)_"
    r"(epochs|iter|figure|free|end|alarms|length)`": r"--\1-\2",
    r"\breject(?= (leaves|must))": "--reject",
    r"`(column|data|prior|e[eom]g|events|figure|hypnogram|load|mapping|marked|offset|out"
    r"|reject|report|save|length|scored|seizures|train)`": r"--\1",
    r"Keep only their rows, or name them with --label where that is offered": (
        "Name them with --label"
    ),
    r"(?<!\S)column=": "--column ",
    r"overwrite=True": "--overwrite",
    r"(?<=ass )offset=0": "--offset 0",
    r"mapping=\{(['\"])(.*)\1: \.\.\.\} with its stage(.*) None if": (
        r"--mapping \1\2=STAGE\1 with its stage\3 nothing after the = if"
    ),
    r"(?<=\s)epoch_length\b=?": "--epoch-length ",
    r"(?<=ass )offset\b|(?<=the right )offset\b": "--offset",
    r"(?<!\S)mapping(?:=|(?=[ ,]|\.(?!\S)))": "--mapping ",
    r"a dict (?:such as \{.*?\}|from labels to stages)": "pairs such as 0=W,1=N1",
    r"skeeg\.sleep\.suggest_epochs": "--to-score",
    r"leave emg=None": "name the other channels, with --eeg and --eog",
    r"Drop the channel, or raise the limit": "Choose others with --channel",
    r"(?s) Details:\s+Traceback.*": "",  # scikit-learn's, of a failed score
    r"Choose (another|one) channel": r"Choose \1 with --eeg",
    r", first of epoch \d+": "",  # a row of the table, which lacks the epochs in gaps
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


def reword(message: Any) -> str:
    """Put a message on one line, with flags in place of arguments."""
    text = str(message)
    for pattern, flag in _FLAGS.items():
        text = re.sub(pattern, flag, text)
    return printable(re.sub(r"(--[a-z-]+) ([,.])", r"\1\2", " ".join(text.split())))


def printable(text: str) -> str:
    """Keep a file's text from breaking a line, or steering the terminal."""
    return "".join(mark if mark.isprintable() else "?" for mark in text)
