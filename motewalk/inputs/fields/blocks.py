"""Generated blocks, and blocks from a folder of files."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from motewalk.base.errors import InputError
from motewalk.base.names import node_id_of, shown, some_of
from motewalk.inputs.readers.files.source import read_bytes
from motewalk.inputs.readers.limits import MAX_BLOCK_BYTES
from node_agent.policy.savings import shrunk_size


class GeneratedBlocks:
    """Each block is R - r bytes of one common random stream, then r random bytes of its own.

    Its own part opens with its rank among the blocks of that prefix length, lowest digit first. So two
    blocks part at the very next byte as far as one byte allows, and beyond that as soon as possible.
    """

    def __init__(self, seed: int | str, sizes: Mapping[int, int], correlation: Fraction) -> None:
        self._seed = seed
        self._peers: Counter[int] = Counter()
        self._shapes: dict[int, tuple[int, int, int]] = {}
        for address, size in sizes.items():
            shared = size - shrunk_size(correlation, size)
            self._shapes[address] = (size, shared, self._peers[shared])
            self._peers[shared] += 1
        self._longest = max(self._peers, default=0)

    def __call__(self, address: int) -> bytes:
        size, shared, rank = self._shapes[address]
        # A shorter prefix must also part from the common stream, which leaves it one value less.
        values = 256 if shared == self._longest else 255
        width = (((self._peers[shared] - 1) // values).bit_length() + 7) // 8
        digits = [1 + rank % values, *(rank // values).to_bytes(width, "little")][: size - shared]
        common = self._stream("common", shared + len(digits))
        mark = bytes((byte + digit) % 256 for byte, digit in zip(common[shared:], digits, strict=True))
        return common[:shared] + mark + self._stream(address, size - shared - len(mark))

    def _stream(self, name: object, size: int) -> bytes:
        return hashlib.shake_128(f"{self._seed}:block:{name}".encode()).digest(size)


@dataclass(frozen=True, slots=True)
class BlockFile:
    path: Path
    size: int

    def read(self) -> bytes:
        block = read_bytes(self.path, MAX_BLOCK_BYTES)
        if len(block) != self.size:
            raise InputError(
                f"{self.path}: changed from {self.size:,} to {len(block):,} bytes during the run"
            )
        return block

    def read_part(self, start: int, size: int) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(start)
                part = file.read(size)
        except OSError as error:
            raise InputError(f"{self.path}: can no longer be read ({error.strerror})") from None
        if len(part) != max(0, min(size, self.size - start)):
            raise InputError(f"{self.path}: changed its size during the run")
        return part


@dataclass(frozen=True, slots=True)
class FileBlocks:
    files: Mapping[int, BlockFile]

    def __call__(self, address: int) -> bytes:
        return self.files[address].read()


def list_block_files(folder: Path, warnings: list[str]) -> dict[str, BlockFile]:
    """The `<id>.bin` files of a folder, by node id."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        sizes = {path: path.stat().st_size for path in paths if path.suffix.lower() == ".bin"}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read for data.files ({error.strerror})") from None
    if not sizes:
        raise InputError(f"{folder}: holds no <id>.bin file")
    if others := [path.name for path in paths if path not in sizes]:
        warnings.append(f"{folder.name}: passed over what is not named <id>.bin: {some_of(others)}")
    files: dict[str, BlockFile] = {}
    for path, size in sizes.items():
        name = node_id_of(path.stem)
        if not path.is_file() or size == 0:
            raise InputError(f"{path}: is empty or not a file. A node without data needs none")
        if size > MAX_BLOCK_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_BLOCK_BYTES // 10**6} MB for a block")
        if name in files:
            raise InputError(f"{path}: node {shown(name)} already has {files[name].path.name}")
        files[name] = BlockFile(path, size)
    return files
