"""Parsing XML safely: the size limits of text files apply, and entities are refused."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from skeeg._core import import_extra
from skeeg.io._faults import fault
from skeeg.io.tables._code_pages import UNDECODED, find_code_page
from skeeg.io.tables._decode_text import MAX_LINES

_DECLARATION = re.compile(r"\s*<\?xml[^>]{0,200}>")
_ENCODING = re.compile(r"""encoding=["']([\w.-]{1,30})""")


def is_xml(text: str) -> bool:
    """Whether text starts with a tag."""
    return bool(re.match(r"\s*<(?:\?xml|!--|!DOCTYPE|[A-Za-z][\w:]*[\s>])", text[:999]))


def read_xml(path: Path, text: str) -> Element:
    """Return the root element. Tags come without their namespaces."""
    parser = import_extra("defusedxml.ElementTree", "io")
    if text.count("<") - text.count("</") > MAX_LINES:
        raise fault(path, None, f"it has over {MAX_LINES:,} elements, the limit.")
    try:
        root = parser.fromstring(_decoded(text), forbid_dtd=True)
    except parser.ParseError as error:
        problem = f"the XML is damaged ({error}). Export it again."
        raise fault(path, error.position[0], problem) from None
    except ValueError:  # defusedxml has refused a DTD or an entity.
        problem = "this XML has a DTD or entities, as no scoring does. Export it again."
        raise fault(path, 1, problem) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _decoded(text: str) -> str:
    """Decode by the declared encoding only if UTF-8 fails, as it is often stale."""
    found = _DECLARATION.match(text)
    head, body = (found[0], text[found.end() :]) if found else ("", text)
    if UNDECODED.search(body):
        stated = _ENCODING.search(head)
        try:
            body = body.encode("utf-8", "surrogateescape").decode(
                stated[1] if stated and "utf" not in stated[1].lower() else "utf-8"
            )
        except (LookupError, UnicodeError):
            body = body.translate(find_code_page(body))
    return "\n" * head.count("\n") + body
