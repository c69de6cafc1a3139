"""A user's file as bytes and as text, however it was packed and encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from motewalk.base.errors import InputError
from motewalk.base.names import suggestion
from motewalk.inputs.readers.files.unread_formats import HEAD_BYTES, why_unread
from motewalk.inputs.readers.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_LINES, MAX_NESTING

_PACKERS: tuple[tuple[bytes, Callable[[io.BytesIO], Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9]1AY&SY", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*)```\s*", re.DOTALL)
_BRACKET = re.compile(r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*|(?P<opens>[\[{])|(?P<closes>[\]}])""")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_FOREIGN = re.compile("[\udc80-\udcff][^\0-\x7f]{2}|[^\0-\x7f]{2}[\udc80-\udcff]")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def located(file: Path | str, line: int | None, cause: str) -> InputError:
    return InputError(f"{file}, line {line}: {cause}" if line else f"{file}: {cause}")


@dataclass(frozen=True, slots=True)
class Source:
    """An unpacked file, and the list that its readers' warnings go to."""

    path: Path
    content: bytes
    warnings: list[str]

    def error(self, cause: str, line: int | None = None) -> InputError:
        return located(self.path, line, cause)

    def warn(self, cause: str) -> None:
        warning = f"{self.path.name}: {cause}"
        if warning not in self.warnings:
            self.warnings.append(warning)

    def pass_over(self, lines: list[int], why: str) -> None:
        """Count rows that were not used."""
        if lines:
            rows = "1 row" if len(lines) == 1 else f"{len(lines):,} rows"
            where = f"line {lines[0]}" if len(lines) == 1 else f"the first is line {min(lines)}"
            self.warn(f"passed over {rows} {why} ({where})")

    def text(self, with_nul: bool = False) -> str:
        """The text, with `\\n` for every kind of line end, and without the code fence of a pasted file.

        A logger that loses power leaves NUL bytes, so a reader that passes over broken rows may ask for them.
        """
        encoding = self._marked_encoding()
        try:
            text = self.content.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                line = self.content.count(b"\n", 0, error.start) + 1
                raise self.error(f"the file is marked as {encoding}, but this is not", line) from None
            text = self._legacy_text()
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text and not (with_nul and "\0" not in text.partition("\n")[0]):
            raise self.error("this is not a text file")
        if max(text.count("\n"), text.count("\r")) > MAX_LINES:
            raise self.error(f"has more lines than the limit of {MAX_LINES:,}")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        fenced = _FENCED.fullmatch(text) if "```" in text[:100] else None
        return fenced[1] + fenced[2] if fenced else text

    def check_nesting(self, text: str) -> None:
        """Follow the brackets of JSON or TOML, before a parser recurses into them."""
        depth = 0
        for mark in _BRACKET.finditer(text):
            depth += (mark.lastgroup == "opens") - (mark.lastgroup == "closes")
            if depth > MAX_NESTING:
                raise self.too_deep(text.count("\n", 0, mark.start()) + 1)
            if depth < 0:
                return  # a parser stops here too

    def too_deep(self, line: int) -> InputError:
        return self.error(f"is nested deeper than the limit of {MAX_NESTING}", line)

    def too_many_cells(self) -> InputError:
        return self.error(f"has more cells than the limit of {MAX_CELLS:,}")

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS:
            if self.content.startswith(mark):
                return encoding
        head = self.content[:400]
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 50:
            return "utf-16-le" if odd > even else "utf-16-be"
        return None

    def _legacy_text(self) -> str:
        if b"\0" in self.content.rstrip(b"\0"):
            raise self.error("this is not a text file")
        declared = _DECLARED.match(self.content)
        if declared and not declared[1].lower().startswith(b"utf"):
            try:
                return self.content.decode(declared[1].decode())
            except (LookupError, ValueError):
                raise self.error(f"cannot read the declared encoding {declared[1].decode()!r}", 1) from None
        mixed = self.content.decode("utf-8", "surrogateescape")
        strays = len(mixed) - len(mixed.encode("utf-8", "ignore").decode())
        # Few bytes of a code page happen to be UTF-8, so this was UTF-8 until another program added to it.
        if len(mixed) - len(mixed.encode("ascii", "ignore")) >= 2 * strays and not _FOREIGN.search(mixed):
            self.warn("mixes UTF-8 with other bytes, which were read as cp1252")
            return mixed.translate(_STRAY_BYTES)
        encoding = _code_page(self.content)
        self.warn(f"not UTF-8, so it was read as {encoding}. If ids look wrong, save it as UTF-8")
        return self.content.decode(encoding, "replace")


def open_source(path: Path, warnings: list[str], limit_bytes: int = MAX_FILE_BYTES) -> Source:
    """Read a file, and unpack it if its first bytes say that it is packed."""
    source = unpacked(path, read_bytes(path, limit_bytes), warnings, limit_bytes)
    if cause := why_unread(path, source.content):
        raise source.error(cause)
    return source


def unpacked(path: Path, content: bytes, warnings: list[str], limit_bytes: int = MAX_FILE_BYTES) -> Source:
    for magic, unpack in _PACKERS:
        if re.match(magic, content):
            try:
                content = unpack(io.BytesIO(content)).read(limit_bytes + 1)
            except _DAMAGE as error:
                raise InputError(f"{path}: the packed file is damaged or cut short ({error})") from None
            if len(content) > limit_bytes:
                raise InputError(f"{path}: unpacks to more than the limit of {limit_bytes // 10**6} MB")
            break
    return Source(path, content, warnings)


def unpacked_head(content: bytes) -> bytes:
    """The first bytes, unpacked if they can be. Whoever reads the whole file reports any damage."""
    for magic, unpack in _PACKERS:
        if re.match(magic, content):
            with suppress(*_DAMAGE):
                return bytes(unpack(io.BytesIO(content)).read(HEAD_BYTES))
    return content[:HEAD_BYTES]


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        size = path.stat().st_size
        if size <= limit_bytes:
            with path.open("rb") as file:
                # A pipe or a device states no size.
                content = file.read(size or limit_bytes + 1)
            if len(content) <= limit_bytes:
                return content
    except FileNotFoundError:
        near = suggestion(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"{path}: no such file.{near}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder, where a file is needed") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    raise InputError(f"{path}: is larger than the limit of {limit_bytes // 10**6} MB")


def _code_page(content: bytes) -> str:
    """Windows-1252, unless whole words are foreign to it: a few accents are too little to guess from."""
    foreign = re.findall(rb"[^\n]{0,80}[\x80-\xff]{4}[^\n]{0,80}", content[:20_000])
    if foreign:
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp1252"]
        if best := from_bytes(b"\n".join(foreign), cp_isolation=pages).best():
            return best.encoding
    return "cp1252"
