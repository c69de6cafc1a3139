"""Output files appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from motewalk.base.errors import InputError


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Write to the yielded path, which takes the place of `path` if all goes well."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    draft = path.with_name(f".{os.getpid()}.draft{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text_whole(path: Path, text: str) -> None:
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8")


def check_target(path: Path, option: str, force: bool) -> None:
    """Refuse, before any work is done, a file that `option` cannot write or should not replace."""
    if not path.parent.is_dir():
        raise InputError(f"{option}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"{option}: {path} is not a file")
    if path.exists() and not force:
        raise InputError(f"{option}: {path} exists. Name another file, or add --force to replace it.")
