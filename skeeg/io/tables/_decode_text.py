"""The one place where a file's bytes become lines of text."""

import codecs
import re
import unicodedata
from functools import lru_cache
from itertools import islice
from pathlib import Path

from skeeg.io._faults import fault

MOST_BYTES = 2**25
MOST_LINES = 10**6
MOST_CHARACTERS = 10**4  # in a line

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive",
    (b"<?xml", b"<!DOC", b"<html", b"{\\rtf", b"%PDF"): "XML, HTML, RTF or PDF",
}
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")  # Windows, classic Mac OS, DOS
_WESTERN = frozenset("àâäçéèêëîïôöùûüœßÀÄÇÉÈÖÜáíóúñãõåæøìòµ°²±–\u2019\xa0")
_LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")
# Padding of fixed-width fields, a terminal's colours, and marks of joined files.
_LITTER = re.compile(r'(?<=[^\0\s])\0{1,16}(?=[\t,;"]|$)|\x1b\[[0-9;]{0,20}m|\ufeff')
_UNDECODED = re.compile("[\udc80-\udcff]")
CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\ufffd]")


def read_lines(path: Path, *, keeps_text: bool = False) -> list[str]:
    """Return a file's lines. With ``keeps_text``, refuse a code page in doubt."""
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(
            f"{path} is over {MOST_BYTES >> 20} MB, the limit for a text file. Is it "
            "the recording, rather than its scoring?"
        )
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    for starts, kind in _NOT_TEXT.items():
        if content.startswith(starts):
            raise fault(path, 1, f"this is {kind}. Export the table as CSV or text.")
    if wide := _wide_encoding(content):
        content = content.decode(wide, "replace").encode()
    if max(content.count(b"\n"), content.count(b"\r")) > MOST_LINES:
        raise ValueError(f"{path} has over {MOST_LINES:,} lines, which is the limit.")
    # DOS ends a file with 1A. Bytes that are not UTF-8 wait, as surrogates.
    text = content.rstrip(b"\x1a").decode("utf-8", "surrogateescape")
    code_page = None
    lines = _LINE_END.split(text)
    for i, line in enumerate(lines):
        if len(line) > MOST_CHARACTERS:
            raise fault(
                path, i + 1, f"a line may have {MOST_CHARACTERS:,} characters at most."
            )
        if line.isascii() and line.isprintable():
            continue
        if _UNDECODED.search(line):
            code_page = code_page or _code_page(text)
            line = line.translate(code_page)
            if keeps_text and not _is_western(line):
                raise fault(
                    path, i + 1, "the encoding is unknown. Save the file as UTF-8."
                )
            line = line.replace("\ufffd", "_")
        lines[i] = unicodedata.normalize("NFC", _LITTER.sub("", line))
        if CONTROL.search(lines[i]):
            raise fault(path, i + 1, "this is not text, or it is damaged.")
    if not any(map(str.strip, lines)):
        raise fault(path, 1, "the file is empty. Export it again.")
    return lines


def decode_field(field: bytes) -> str:
    """Decode a field of a binary file, which should be UTF-8 but need not be."""
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Return the words of ``text`` without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|\?", plain))


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for zeros, other, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and 0 not in other:
            return encoding
    return None


def _code_page(text: str) -> dict[int, str]:
    """Map undecoded bytes by the code page that makes most of them Western letters."""
    codes = range(0xDC80, 0xDD00)
    pages = [
        dict(zip(codes, bytes(range(128, 256)).decode(page, "replace"), strict=True))
        for page in _CODE_PAGES
    ]
    high = [ord(match[0]) for match in islice(_UNDECODED.finditer(text), 10_000)]
    return max(pages, key=lambda page: sum(page[code] in _WESTERN for code in high))


def _is_western(line: str) -> bool:
    """Other scripts, read as Western, give odd signs or runs of accented letters."""
    runs = re.findall(r"[^\x00-\x7f]+", line)
    return all(len(run) < 4 and set(run.lower()) <= _WESTERN for run in runs)
