"""The one place where a file's bytes become lines of text."""

import codecs
import re
import unicodedata
from functools import lru_cache
from itertools import islice
from pathlib import Path

from skeeg._core import quote, warn
from skeeg.io._faults import fault
from skeeg.io.tables._code_pages import (
    UNDECODED,
    find_code_page,
    is_certain,
    is_western,
)

MAX_BYTES = 2**25
MAX_LINES = 10**6
MAX_LINE_LENGTH = 10**4  # characters

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_SIGNATURES = {
    (b"PK\x03\x04",): "a workbook or an archive. Export the table as CSV or text.",
    (b"\xd0\xcf\x11\xe0",): "a workbook in an old format. Save it as XLSX or CSV.",
    (b"{\\rtf", b"%PDF"): "RTF or PDF. Export the table as CSV or text.",
}
_NOT_PRINTABLE_ASCII = re.compile(r"[^\t\r\n -~]")
# NUL padding of fixed-width fields, ANSI colour codes, and BOMs of concatenated files.
_IGNORED = re.compile(r'(?<=[^\0\s])\0{1,16}(?=[\t,;"]|$)|\x1b\[[0-9;]{0,20}m|\ufeff')
CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\ufffd]")


def read_lines(path: Path) -> list[str]:
    """Return a text file's lines."""
    return split_lines(path, decode_text(path, read_bytes(path)))


def read_bytes(path: Path) -> bytes:
    """Return the bytes of a file other than a recording, if it is not too large."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(
            f"{path} is over {MAX_BYTES >> 20} MB, the limit for a text file. Is it "
            "the recording, rather than its scoring?"
        )
    return path.read_bytes()


def decode_text(path: Path, content: bytes) -> str:
    """Return text, in which bytes that are not UTF-8 are held as surrogates."""
    content = content.removeprefix(codecs.BOM_UTF8)
    for signatures, kind in _BINARY_SIGNATURES.items():
        if content.startswith(signatures):
            raise fault(path, 1, f"this is {kind}")
    if encoding := _wide_encoding(content):
        return content.decode(encoding, "replace").rstrip("\x1a")
    return content.rstrip(b"\x1a").decode("utf-8", "surrogateescape")  # DOS's EOF byte


def has_more_matches(pattern: re.Pattern, content: str | bytes, limit: int) -> bool:
    """Whether a pattern occurs more than ``limit`` times, in constant memory."""
    return any(islice(pattern.finditer(content), limit, None))


def split_lines(path: Path, text: str, *, strict_encoding: bool = False) -> list[str]:
    """Return clean lines. ``strict_encoding`` reports a code page that is uncertain."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") + (not text.endswith("\n")) > MAX_LINES:
        raise ValueError(f"{path} has over {MAX_LINES:,} lines, which is the limit.")
    lines = text.split("\n")
    if (longest := max(map(len, lines))) > MAX_LINE_LENGTH:
        number = list(map(len, lines)).index(longest) + 1
        problem = f"a line may have {MAX_LINE_LENGTH:,} characters at most."
        raise fault(path, number, problem)
    page, guessed = find_code_page(text), []
    for i, line in enumerate(lines if _NOT_PRINTABLE_ASCII.search(text) else ()):
        if not _NOT_PRINTABLE_ASCII.search(line):
            continue
        if UNDECODED.search(line):
            guessed += [] if is_certain(line, page) else [i]
            line = line.translate(page)
            if strict_encoding and not is_western(line):
                problem = "the encoding is unknown. Save the file as UTF-8."
                raise fault(path, i + 1, problem)
            line = line.replace("\ufffd", "_")
        lines[i] = unicodedata.normalize("NFC", _IGNORED.sub("", line))
        if CONTROL.search(lines[i]):
            raise fault(path, i + 1, "this is not text, or it is damaged.")
    if not any(map(str.strip, lines)):
        raise fault(path, 1, "the file is empty. Export it again.")
    if strict_encoding and guessed:
        words = (word for word in lines[guessed[0]].split() if not word.isascii())
        problem = (
            f"the file is not UTF-8, so letters as in {quote(next(words, ''))} are a "
            "guess. Save it as UTF-8."
        )
        warn(str(fault(path, guessed[0] + 1, problem)))
    return lines


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Return the words of ``text`` without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    unaccented = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|\?", unaccented))


def _wide_encoding(content: bytes) -> str | None:
    for bom, encoding in _BOMS.items():
        if content.startswith(bom):
            return encoding
    head = content[:400]
    for zeros, other, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and 0 not in other:
            return encoding
    return None
