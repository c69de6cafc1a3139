"""Users' node ids are any text. These functions make them safe in file names and spreadsheets."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from urllib.parse import unquote

MAX_ID_BYTES = 80  # escaped in full, that still fits a file name of 255 bytes

_RESERVED = frozenset('%/\\:*?"<>|')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def file_name(node_id: str) -> str:
    """The stem of a node's `.bin` file: the id, with `%XX` for what some file system would misread."""
    parts = [_escaped(char) if char in _RESERVED or not char.isprintable() else char for char in node_id]
    if node_id.startswith((".", " ", "-")) or _WINDOWS_DEVICE.match(node_id):
        parts[0] = _escaped(node_id[0])
    stem = "".join(parts)
    if len(stem.encode()) > 3 * MAX_ID_BYTES:
        # No reader lets such an id in, but a run folder from elsewhere may hold one.
        return f"{stem[:32]}%-{hashlib.sha256(stem.encode()).hexdigest()}"
    return stem


def node_id_of(stem: str) -> str:
    """The inverse of `file_name`. macOS may have decomposed the accents."""
    return normal_id(unquote(stem))


def normal_id(text: str) -> str:
    """One spelling for ids that look the same."""
    return unicodedata.normalize("NFC", text)


def csv_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers stay as they are."""
    risky = text.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")) and text != "-"
    return f"'{text}" if risky and not _NUMBER.fullmatch(text) else text


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word.casefold()
    near = get_close_matches(folded, by_folded, n=1) or [
        choice for choice in by_folded if len(folded) > 2 and choice.startswith(folded)
    ]
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def shown(value: object) -> str:
    """A user's value for a message: quoted, on one line and short."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def printable(name: str) -> str:
    """A name as it is, or quoted if it holds characters that a terminal would not show."""
    return name if name.isprintable() else shown(name)


def some_of(names: Iterable[str], most: int = 5) -> str:
    """The first few names for a message."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(shown, listed[:most])) + rest


def _escaped(char: str) -> str:
    return "".join(f"%{byte:02X}" for byte in char.encode("utf-8", "surrogatepass"))
