"""All that the visits have taken from the nodes' flash, in one SQLite file."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

from motewalk.base.errors import InputError, check_format
from node_agent.control import Label, NodeState
from node_agent.store.storage import FlashImage, Piece
from node_agent.wire import WireError, pack, reader_for, unpack

VISITS_FILE = "visits.db"
VISITS_FORMAT = 1
_SCHEMA = f"""
CREATE TABLE blocks (number INTEGER, owner INTEGER, fate TEXT NOT NULL, PRIMARY KEY (number, owner));
CREATE TABLE owned (number INTEGER, owner INTEGER, label BLOB NOT NULL, PRIMARY KEY (number, owner));
CREATE TABLE pieces (
    number INTEGER NOT NULL, node INTEGER NOT NULL, label BLOB NOT NULL, start INTEGER NOT NULL,
    checksum INTEGER NOT NULL, data BLOB NOT NULL, UNIQUE (number, node, label, start)
);
PRAGMA user_version = {VISITS_FORMAT};
"""
Visits = Callable[[int], Mapping[int, FlashImage]]  # what they took of each number, by node
_read_label = reader_for(Label)


class VisitStore:
    """What is added twice is kept once, so a visit that was cut short can be made again."""

    def __init__(self, flash_folder: Path | None = None, writing: bool = True) -> None:
        """Without a folder it is in memory."""
        self._name = path = flash_folder / VISITS_FILE if flash_folder else ":memory:"
        if not (writing or Path(path).is_file()):
            raise InputError(f"{path} is not there. It holds all that the visits took.")
        try:
            self._db = sqlite3.connect(path, check_same_thread=False)
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path} is damaged: {error}") from error
        if writing and not version:
            self._db.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        else:
            check_format(path, version, VISITS_FORMAT)

    def __del__(self) -> None:
        if hasattr(self, "_db"):
            self._db.close()

    def expect(self, number: int, fates: Iterable[tuple[int, str]]) -> None:
        """Note which blocks were made, so that what is missing can be named."""
        self._db.executemany("REPLACE INTO blocks VALUES (?, ?, ?)", ((number, *fate) for fate in fates))

    def add(self, node: int, own: Iterable[Label], pieces: Iterable[Piece]) -> None:
        """A block that has shrunk to nothing has only its owner's label."""
        self._db.executemany(
            "REPLACE INTO owned VALUES (?, ?, ?)", ((at.number, node, pack(at)) for at in own)
        )
        self._db.executemany(
            "REPLACE INTO pieces VALUES (?, ?, ?, ?, ?, ?)",
            ((p.label.number, node, pack(p.label), p.start, p.checksum, p.data) for p in pieces),
        )

    def make_durable(self) -> None:
        self._db.commit()

    def numbers(self) -> list[int]:
        return [number for (number,) in self._rows("SELECT DISTINCT number FROM blocks ORDER BY number")]

    def fates(self, number: int) -> dict[int, str]:
        return dict(self._rows("SELECT owner, fate FROM blocks WHERE number = ? ORDER BY owner", number))

    def generation(self, number: int) -> dict[int, FlashImage]:
        """The nodes' flash, as if it had held only the blocks of this number."""
        images = {
            node: FlashImage(NodeState(own=_label(label)))
            for node, label in self._rows("SELECT owner, label FROM owned WHERE number = ?", number)
        }
        rows = self._rows("SELECT node, label, start, data, checksum FROM pieces WHERE number = ?", number)
        for node, packed, start, data, checksum in rows:
            if (label := _label(packed)) and type(data) is bytes and type(start) is int:
                images.setdefault(node, FlashImage()).add(Piece(label, start, data, checksum))
        return images

    def _rows(self, query: str, *values: int) -> Iterator[tuple]:  # type: ignore[type-arg]
        try:
            yield from self._db.execute(query, values)
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self._name} is damaged: {error}") from error


def no_visits(number: int) -> Mapping[int, FlashImage]:
    return {}


def visits_in(flash_folder: Path) -> Visits:
    """The file is opened only when it is asked for something, since a run without visits has none."""
    store = cache(lambda: VisitStore(flash_folder, writing=False))
    return lambda number: store().generation(number)


def _label(packed: bytes) -> Label | None:
    try:
        label: Label = _read_label(unpack(packed))
    except (WireError, TypeError):
        return None
    return label
