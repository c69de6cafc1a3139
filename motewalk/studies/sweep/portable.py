"""A scenario with the files that it names, for a worker that shares no disk with the user."""

import dataclasses
import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from motewalk.base.errors import InputError
from motewalk.inputs.fields.blocks import list_block_files
from motewalk.inputs.readers.files.archive import folder_files
from motewalk.inputs.readers.files.source import read_bytes
from motewalk.inputs.readers.limits import MAX_FILE_BYTES
from motewalk.inputs.scenario import Scenario, dump_scenario, keys


@dataclass(frozen=True)
class Input:
    name: str
    content: bytes | dict[str, bytes]  # a file's, or a folder's by name
    digest: bytes


class Packer:
    """Reads each file once, so that every cell sees the same content whatever happens to the file."""

    def __init__(self) -> None:
        self._inputs: dict[Path, Input] = {}

    def pack(self, scenario: Scenario) -> "PortableScenario":
        inputs = {}
        for section in (name for name in keys.SECTIONS if getattr(scenario, name)):
            for key, path in vars(getattr(scenario, section)).items():
                if isinstance(path, Path):
                    if path not in self._inputs:
                        self._inputs[path] = _read(path, key)
                    inputs[section, key] = self._inputs[path]
                    scenario = _with_path(scenario, section, key, Path(path.name))
        return PortableScenario(scenario, inputs)


@dataclass(frozen=True)
class PortableScenario:
    scenario: Scenario  # its paths are bare names, which mean the same on every machine
    inputs: dict[tuple[str, str], Input]  # by section and key

    def digest(self) -> bytes:
        parts = [dump_scenario(self.scenario).encode(), *(one.digest for one in self.inputs.values())]
        return hashlib.sha256(b"".join(parts)).digest()

    @contextmanager
    def unpacked(self) -> Iterator[Scenario]:
        if not self.inputs:
            yield self.scenario
            return
        with tempfile.TemporaryDirectory(prefix="motewalk-") as scratch:
            scenario, paths = self.scenario, []
            for (section, key), one in self.inputs.items():
                path = Path(scratch, key, one.name)
                path.parent.mkdir()
                _write(path, one.content)
                scenario = _with_path(scenario, section, key, path)
                paths.append(path)
            try:
                yield scenario
            except InputError as error:
                message = str(error)
                for path in paths:
                    message = message.replace(str(path), path.name)
                raise InputError(message) from None


def _with_path(scenario: Scenario, section: str, key: str, path: Path) -> Scenario:
    changed = dataclasses.replace(getattr(scenario, section), **{key: path})
    return dataclasses.replace(scenario, **{section: changed})


def _read(path: Path, key: str) -> Input:
    if not path.is_dir():
        content = read_bytes(path, MAX_FILE_BYTES)
        return Input(path.name, content, hashlib.sha256(content).digest())
    if key == "files":
        files = {file.path.name: file.read() for file in list_block_files(path, []).values()}
    else:
        files = folder_files(path)
    listing = repr([(name, hashlib.sha256(content).digest()) for name, content in files.items()])
    return Input(path.name, files, hashlib.sha256(listing.encode()).digest())


def _write(path: Path, content: bytes | dict[str, bytes]) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
        return
    path.mkdir()
    for name, block in content.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(block)
