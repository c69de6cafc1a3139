"""Which of the user's modules a result came from, so that it is not used again after one has changed.

They are taken from what a worker has really imported, which includes late imports and computed names.
"""

import site
import sys
import sysconfig
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from hashlib import sha256
from importlib import invalidate_caches
from importlib.machinery import PathFinder
from pathlib import Path

from motewalk.inputs.user_code import UserCode
from node_agent.runtime.blame import OWN_PACKAGES

Modules = dict[str, Sequence[str]]  # by name: its file, and the digest of that

_imported: Modules = {}  # in this process, as they were then
_lock = threading.Lock()  # a cluster's worker has several threads


@contextmanager
def modules_noted(code: UserCode) -> Iterator[Modules]:
    """Yields a dict that is filled in when the block ends.

    A cluster's worker outlives a sweep, so modules that have changed since are first unloaded.
    """
    with _lock:
        if any(_digest(file) != digest for file, digest in _imported.values()):
            for name in _imported:
                sys.modules.pop(name, None)
            _imported.clear()
            invalidate_caches()
    began_s, modules = time.time(), Modules()
    yield modules
    packages = code.packages()
    with _lock:
        for name, module in sys.modules.copy().items():
            file = getattr(module, "__dict__", {}).get("__file__")
            if name not in _imported and isinstance(file, str) and _is_users(name, file, packages):
                _imported[name] = (file, _digest(file, unless_changed_after_s=began_s))
        modules.update(_imported)


class ModuleCheck:
    """Reads each file once, however many results name it."""

    def __init__(self) -> None:
        self._digest_of = cache(lambda name, file: _digest(_file_of(name) or file))

    def changed(self, modules: Mapping[str, Sequence[str]]) -> list[str]:
        return [name for name, (file, digest) in modules.items() if self._digest_of(name, file) != digest]


def _is_users(name: str, file: str, packages: set[str]) -> bool:
    """Installed libraries are left out, unless a flag names code in one."""
    package = name.partition(".")[0]
    if package in (*OWN_PACKAGES, "__main__", "__mp_main__"):
        return False
    return package in packages or (not file.startswith(_library_folders()) and Path(file).is_file())


@cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    others = (entry for entry in sys.path if Path(entry).name in ("site-packages", "dist-packages", "DLLs"))
    return (paths["stdlib"], paths["platstdlib"], site.getusersitepackages(), *others)


def _file_of(name: str) -> str | None:
    """Where an import would find it here, which need not be where a worker had it. This runs no code."""
    folders, spec = None, None
    for part in name.split("."):
        if (spec := PathFinder.find_spec(part, folders)) is None:
            return None
        # A namespace package has no file, and may lie in any of the folders.
        searched = sys.path if folders is None else folders
        folders = (
            [str(Path(folder, part)) for folder in searched]
            if spec.origin is None
            else [str(Path(spec.origin).parent)]
        )
    return spec.origin if spec else None


def _digest(file: str, unless_changed_after_s: float | None = None) -> str:
    """A file that was saved while it was in use may not be what was imported, and matches nothing."""
    try:
        digest, changed_s = sha256(Path(file).read_bytes()).hexdigest()[:16], Path(file).stat().st_mtime
    except OSError:
        return "unreadable"
    saved_meanwhile = unless_changed_after_s is not None and unless_changed_after_s < changed_s <= time.time()
    return "unknown" if saved_meanwhile else digest
