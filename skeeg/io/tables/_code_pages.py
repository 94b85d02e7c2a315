"""Text that is not UTF-8: which Western code page it is in, and how sure that is."""

import re
from itertools import islice

UNDECODED = re.compile("[\udc80-\udcff]")  # bytes not yet decoded, held as surrogates
_PAGES = [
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
# Letters that are safe to assume: Windows has the same bytes for them in Central
# Europe, and Mac and DOS have no usual letters there. Any other, such as è, could just
# as well be č.
_SURE = frozenset("âäçéëîôöüßÄÇÉÖÜíóúµ°±–\u2019\xa0")


def find_code_page(text: str) -> dict[int, str]:
    """Map undecoded bytes by the code page that makes most of them fit their words."""
    high = [
        (ord(match[0]), text[max(match.start() - 1, 0)].islower())
        for match in islice(UNDECODED.finditer(text), 10_000)
    ]

    def fits(page: dict[int, str]) -> int:
        return sum(
            page[code] in _WESTERN and not (follows_small and page[code].isupper())
            for code, follows_small in high
        )

    return max(_PAGES, key=fits)


def is_western(line: str) -> bool:
    """Whether a line looks Western. Other scripts give runs of odd letters."""
    runs = re.findall(r"[^\x00-\x7f]+", line)
    return all(len(run) < 4 and set(run.lower()) <= _WESTERN for run in runs)


def is_sure(text: str, page: dict[int, str]) -> bool:
    """Whether no other likely code page gives the undecoded bytes other letters."""
    letters = {page[ord(byte)] for byte in UNDECODED.findall(text)}
    return page is _PAGES[0] and letters <= _SURE


def decode_note(content: bytes) -> tuple[str, bool]:
    """Return a short text, and whether it is sure. Another script stays as escapes."""
    text = content.decode("utf-8", "surrogateescape")
    if not UNDECODED.search(text):
        return text, True
    page = find_code_page(text)
    if is_western(guess := text.translate(page)):
        return guess, is_sure(text, page)
    return content.decode("ascii", "backslashreplace"), False
