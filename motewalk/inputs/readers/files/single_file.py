"""What can be read of a folder or an archive, and the one file in it that holds positions or links."""

from contextlib import suppress
from pathlib import Path

from motewalk.base.errors import InputError
from motewalk.base.names import some_of
from motewalk.inputs.readers.files.archive import archive_files
from motewalk.inputs.readers.files.source import Source, located, open_source, unpacked, unpacked_head
from motewalk.inputs.readers.files.unread_formats import HEAD_BYTES, why_unread


def open_single_file(path: Path, warnings: list[str]) -> Source:
    """A workbook or a KMZ is a zip file too, and stays whole."""
    if path.is_dir():
        _refuse_unread(Source(path, b"", warnings), _heads(path))
    source = open_source(path, warnings)
    files = archive_files(source)
    if files is None or any(name.lower().endswith(".kml") for name in files):
        return source
    _refuse_unread(source, files)
    if len(files) != 1:
        held = some_of(files) or "no files"
        raise source.error(f"is an archive of {held}, where one file is needed. Unpack it, and name that one")
    ((name, content),) = files.items()
    return unpacked(path / name, content, warnings)


def take_unread(holder: Source, files: dict[str, bytes]) -> dict[str, InputError]:
    """Take the files in formats that are not read out of `files`, and give the refusal of each."""
    refusals = {}
    for name in sorted(files, key=lambda name: not name.lower().endswith(".shp")):
        if cause := why_unread(holder.path / name, unpacked_head(files[name]), holder.path.is_file()):
            refusals[name] = located(holder.path / name, None, cause)
            del files[name]
    return refusals


def _heads(folder: Path) -> dict[str, bytes]:
    heads = {}
    for path in sorted(folder.glob("*"))[:1_000]:
        with suppress(OSError):  # the folder is refused anyway, and this only looks for a better cause
            if path.is_file():
                with path.open("rb") as file:
                    heads[path.name] = file.read(HEAD_BYTES)
    return heads


def _refuse_unread(holder: Source, files: dict[str, bytes]) -> None:
    if refusals := take_unread(holder, files):
        raise next(iter(refusals.values()))
