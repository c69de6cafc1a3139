"""A host's flash file: one SQLite database for all its nodes, which survives `kill -9`."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from node_agent.control import Label
from node_agent.energy import EnergyLedger
from node_agent.store.cuts import Cut
from node_agent.store.storage import Commit, FlashImage, NodeState, Piece
from node_agent.wire import WireError, pack, reader_for, unpack, writer_for

FLASH_FORMAT = 1
_SCHEMA = f"""
CREATE TABLE catalogue (entry BLOB NOT NULL);
CREATE TABLE nodes (address INTEGER PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE variables (address INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE later (address INTEGER, number INTEGER, state BLOB NOT NULL, PRIMARY KEY (address, number));
CREATE TABLE ledgers (address INTEGER PRIMARY KEY, ledger BLOB NOT NULL);
CREATE TABLE pieces (
    node INTEGER NOT NULL, label BLOB NOT NULL, start INTEGER NOT NULL,
    checksum INTEGER NOT NULL, data BLOB NOT NULL, UNIQUE (node, label, start)
);
PRAGMA user_version = {FLASH_FORMAT};
"""


class FlashError(Exception):
    """The file is no flash file that this version reads."""


class CatalogueEntry(NamedTuple):
    address: int
    name: str
    size: int
    cuts: tuple[Cut, ...] = ()  # its blocks by number, if it has several


class Catalogue(NamedTuple):
    """The blocks that the field began with. Every file has it, so that any one can name what is missing."""

    run: str
    blocks: tuple[CatalogueEntry, ...]
    layout: bytes  # how to write readings back as a table; empty for plain blocks
    sensors: tuple[CatalogueEntry, ...] = ()  # the nodes whose data keeps arriving


class _Ledger(NamedTuple):
    battery_j: float
    by_purpose: tuple[float, ...]


_read_label, _read_state = reader_for(Label), reader_for(NodeState)
_read_catalogue, _read_ledger = reader_for(Catalogue), reader_for(_Ledger)
_write_label = writer_for(Label) or tuple


class FlashFile:
    def __init__(self, path: Path) -> None:
        """Open `path`, or create it. It is blank until `provision` has run."""
        self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        self._writing = self.closed = False
        try:
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
        except sqlite3.DatabaseError as error:
            self._db.close()
            raise FlashError(f"{path} is not a flash file: {error}") from error
        if version > FLASH_FORMAT:
            self._db.close()
            raise FlashError(f"{path} has flash format {version}; this version reads up to {FLASH_FORMAT}")
        self.blank = version == 0

    def provision(self, catalogue: Catalogue, images: Iterable[tuple[int, FlashImage]]) -> None:
        """Fill a blank file. An interruption leaves it blank."""
        # Small pages, because SQLite pads the last page of every piece.
        self._db.execute("PRAGMA page_size = 1024")
        with self.transaction():
            for statement in _SCHEMA.split(";"):
                self._db.execute(statement)
            self._db.execute("INSERT INTO catalogue VALUES (?)", (pack(catalogue),))
            for address, image in images:
                pieces = image.all_pieces()
                self.apply(address, Commit([], pieces, image.state, image.variables or None, image.later))
        self.blank = False

    def begin_writing(self) -> None:
        """Make commits cheap. They then survive the death of the process, though not of the machine."""
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        self._writing = True

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN")
        with self._db:
            yield

    def apply(self, address: int, commit: Commit) -> None:
        if commit.removed:
            self._db.executemany(
                "DELETE FROM pieces WHERE node = ? AND label = ? AND start = ?",
                [(address, pack(_write_label(piece.label)), piece.start) for piece in commit.removed],
            )
        if commit.added:
            self._db.executemany(
                "INSERT INTO pieces VALUES (?, ?, ?, ?, ?)",
                [(address, pack(_write_label(p.label)), p.start, p.checksum, p.data) for p in commit.added],
            )
        if commit.state is not None:
            self._db.execute("REPLACE INTO nodes VALUES (?, ?)", (address, pack(commit.state)))
        if commit.variables is not None:
            self._db.execute("REPLACE INTO variables VALUES (?, ?)", (address, commit.variables))
        for number, state in commit.later.items():
            if state.own:
                self._db.execute("REPLACE INTO later VALUES (?, ?, ?)", (address, number, pack(state)))
            else:
                self._db.execute("DELETE FROM later WHERE address = ? AND number = ?", (address, number))

    def save_ledgers(self, ledgers: Iterable[tuple[int, EnergyLedger]]) -> None:
        rows = [(address, pack((ledger.battery_j, ledger.by_purpose))) for address, ledger in ledgers]
        self._db.executemany("REPLACE INTO ledgers VALUES (?, ?)", rows)

    def erase(self, address: int) -> None:
        self._db.execute("DELETE FROM pieces WHERE node = ?", (address,))
        self._db.execute("DELETE FROM nodes WHERE address = ?", (address,))
        for table in filter(self._has, ("variables", "later")):
            self._db.execute(f"DELETE FROM {table} WHERE address = ?", (address,))

    def catalogue(self) -> Catalogue:
        catalogue: Catalogue = _read_catalogue(
            unpack(self._db.execute("SELECT * FROM catalogue").fetchone()[0])
        )
        return catalogue

    def images(self) -> dict[int, FlashImage]:
        """Every surviving node's flash. A piece whose label cannot be read is left out."""
        images = {
            address: FlashImage(_read_state(unpack(state)))
            for address, state in self._db.execute("SELECT * FROM nodes ORDER BY address")
        }
        for address, label, start, checksum, data in self._db.execute("SELECT * FROM pieces"):
            try:
                piece = Piece(_read_label(unpack(label)), start, data, checksum)
            except WireError:
                continue
            if type(data) is bytes and type(start) is int:
                images.setdefault(address, FlashImage()).add(piece)
        for address, data in self._db.execute("SELECT * FROM variables") if self._has("variables") else ():
            images.setdefault(address, FlashImage()).variables = data
        for address, number, state in self._db.execute("SELECT * FROM later") if self._has("later") else ():
            images.setdefault(address, FlashImage()).later[number] = _read_state(unpack(state))
        return images

    def _has(self, table: str) -> bool:
        """A file of the first release lacks some."""
        return bool(self._db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchone())

    def ledgers(self) -> dict[int, EnergyLedger]:
        rows = self._db.execute("SELECT * FROM ledgers")
        return {address: EnergyLedger(*_read_ledger(unpack(ledger))) for address, ledger in rows}

    def close(self) -> None:
        """Leave one file, without the room or the traces of bytes that were given up."""
        try:
            if self._writing:
                self._writing = False
                self._db.execute("PRAGMA journal_mode = DELETE")
                self._db.execute("VACUUM")
        finally:
            self.closed = True
            self._db.close()
