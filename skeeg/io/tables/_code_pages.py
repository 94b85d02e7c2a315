"""Guessing the Western code page of text that is not UTF-8."""

import re
from itertools import islice

UNDECODED = re.compile("[\udc80-\udcff]")  # bytes not yet decoded, held as surrogates
_CODE_PAGES = [
    dict(
        zip(
            range(0xDC80, 0xDD00),
            bytes(range(128, 256)).decode(page, "replace"),
            strict=True,
        )
    )
    for page in ("cp1252", "mac_roman", "cp850")  # Windows, classic Mac OS, DOS
]
_WESTERN = frozenset("àâäçéèêëîïôöùûüœßÀÄÇÉÈÖÜáíóúñãõåæøìòµ°²±–\u2019\xa0")
# These letters are unambiguous: the Central European Windows code page encodes them
# with the same bytes, and Mac and DOS have no common letters at those bytes. Any other
# letter is a guess: the byte of è could also be č.
_UNAMBIGUOUS = frozenset("âäçéëîôöüßÄÇÉÖÜíóúµ°±–\u2019\xa0")


def find_code_page(text: str) -> dict[int, str]:
    """Map undecoded bytes by the code page that makes most of them fit their words."""
    non_ascii = [
        (ord(match[0]), text[max(match.start() - 1, 0)].islower())
        for match in islice(UNDECODED.finditer(text), 10_000)
    ]

    def score(page: dict[int, str]) -> int:
        return sum(
            page[code] in _WESTERN and not (after_lowercase and page[code].isupper())
            for code, after_lowercase in non_ascii
        )

    return max(_CODE_PAGES, key=score)


def is_western(line: str) -> bool:
    """Whether a line looks Western. Other scripts give runs of odd letters."""
    runs = re.findall(r"[^\x00-\x7f]+", line)
    return all(len(run) < 4 and set(run.lower()) <= _WESTERN for run in runs)


def is_certain(text: str, page: dict[int, str]) -> bool:
    """Whether all likely code pages agree on the undecoded bytes."""
    letters = {page[ord(byte)] for byte in UNDECODED.findall(text)}
    return page is _CODE_PAGES[0] and letters <= _UNAMBIGUOUS


def decode_field(content: bytes) -> tuple[str, bool]:
    """Decode a short text, and say if that is certain. Other scripts stay escaped."""
    text = content.decode("utf-8", "surrogateescape")
    if not UNDECODED.search(text):
        return text, True
    page = find_code_page(text)
    if is_western(guess := text.translate(page)):
        return guess, is_certain(text, page)
    return content.decode("ascii", "backslashreplace"), False
