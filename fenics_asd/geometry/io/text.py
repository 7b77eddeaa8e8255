"""Text files as people and programs save them."""

import codecs
import re
from xml.etree import ElementTree

from fenics_asd.errors import InputError


def plain_text(data: bytes) -> bytes:
    """Without a byte-order mark, and with plain line ends. Mesh files' keywords are ASCII."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16").encode()
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def numbered_lines(data: bytes) -> list[tuple[int, str]]:
    """Of a table, with the minus signs and the spaces of typesetting made plain."""
    data = plain_text(data)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return list(enumerate(text.replace("−", "-").replace("\xa0", " ").split("\n"), 1))


def without_comments(text: bytes) -> bytes:
    return re.sub(rb"#[^\n]*", b"", text) if b"#" in text else text


def xml_root(data: bytes) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(data)
    except ElementTree.ParseError:
        # VTK writes the names of arrays in whatever code page they came in, and declares none.
        return ElementTree.fromstring(plain_text(data).strip().decode(errors="replace"))


def bad_line(number: int, line: bytes) -> InputError:
    shown = line.strip()[:60].decode(errors="replace")
    return InputError(f"Line {number} is truncated or malformed: {shown!r}. Export the file again.")


def miscounted(declared: int, found: int, what: str) -> InputError:
    return InputError(
        f"The file is truncated or damaged: it declares {declared:,} {what}, but holds {found:,}. "
        "Export it again."
    )
