"""The files of a folder, or of a zip or tar archive, by their paths within it. Nothing is written to disk."""

import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path, PurePosixPath

from motewalk.base.errors import InputError
from motewalk.inputs.readers.files.source import Source, read_bytes
from motewalk.inputs.readers.limits import MAX_FILE_BYTES

_Member = tuple[str, int, Callable[[], bytes]]  # its path, its size, and how to read it

_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}
_SYSTEM_NAMES = {"__macosx", "thumbs.db", "desktop.ini"}
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError)


def folder_files(folder: Path) -> dict[str, bytes]:
    def refuse(error: OSError) -> None:
        raise error

    try:
        paths = (Path(top, name) for top, _, names in os.walk(folder, onerror=refuse) for name in names)
        members = [
            (name, path.stat().st_size, partial(read_bytes, path, MAX_FILE_BYTES))
            for path in paths
            if not _is_hidden(name := path.relative_to(folder).as_posix()) and not path.is_fifo()
        ]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror})") from None
    return _read(folder, members)


def archive_files(source: Source) -> dict[str, bytes] | None:
    """None if the file is no archive. A workbook is a zip file too, but is not one."""
    file = io.BytesIO(source.content)
    try:
        if source.content[257:263] in (b"ustar\0", b"ustar "):
            with tarfile.open(fileobj=file, mode="r:") as tar:
                members = ((one.name, one.size, partial(_extracted, tar, one)) for one in tar if one.isfile())
                return _read(source.path, members)
        if source.content.startswith(b"PK\3\4") and (
            zipfile.is_zipfile(file) or source.path.suffix.lower() == ".zip"
        ):
            with zipfile.ZipFile(file) as zipped:
                if _OFFICE_PARTS.isdisjoint(zipped.namelist()):
                    files = (one for one in zipped.infolist() if not one.is_dir())
                    members = ((one.filename, one.file_size, partial(zipped.read, one)) for one in files)
                    return _read(source.path, members)
    except _DAMAGE as error:
        raise source.error(f"the archive is damaged, cut short or has a password ({error!s:.80})") from None
    return None


def _extracted(tar: tarfile.TarFile, member: tarfile.TarInfo) -> bytes:
    file = tar.extractfile(member)
    return file.read() if file else b""


def _is_hidden(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return any((part[0] == "." and part != "..") or part.lower() in _SYSTEM_NAMES for part in parts)


def _read(path: Path, members: Iterable[_Member]) -> dict[str, bytes]:
    named = ((name.replace("\\", "/").lstrip("/"), size, read) for name, size, read in members)
    visible = sorted((member for member in named if not _is_hidden(member[0])), key=lambda member: member[0])
    if sum(size for _, size, _ in visible) > MAX_FILE_BYTES:
        raise InputError(f"{path}: its files come to more than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return {name: read() for name, _, read in visible}
