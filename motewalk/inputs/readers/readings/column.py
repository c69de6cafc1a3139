"""A column of text, held by Arrow, so that a table of millions of rows needs no object for each cell."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Indexes = NDArray[np.integer[Any]]

_PIECE = 1 << 16
_BATCHES_TO_JOIN = 8


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """Each distinct text is a label, and each row has its label's code. A part keeps all of the labels."""

    cells: pa.DictionaryArray

    @staticmethod
    def of(cells: Iterable[str]) -> "Column":
        rest = iter(cells)
        pieces = iter(lambda: list(islice(rest, _PIECE)), [])
        return Column.encoded(pa.chunked_array(pieces, pa.string()).combine_chunks())

    @staticmethod
    def encoded(texts: pa.StringArray) -> "Column":
        return Column(texts.dictionary_encode())

    @staticmethod
    def constant(cell: str, length: int) -> "Column":
        return Column(pa.DictionaryArray.from_arrays(np.zeros(length, np.int32), [cell]))

    @staticmethod
    def joined(columns: Sequence["Column"]) -> "Column":
        """One below the other."""
        return Column(pa.concat_arrays([column.cells for column in columns])) if columns else Column.of([])

    @property
    def codes(self) -> Indexes:
        return np.asarray(self.cells.indices)

    def labels(self) -> Iterator[str]:
        """In the order of their codes."""
        return _texts(self.cells.dictionary)

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[str]:
        return _texts(self.cells)

    def cell(self, row: int) -> str:
        return str(self.cells[row].as_py())

    def take(self, rows: Indexes | NDArray[np.bool_] | slice) -> "Column":
        return Column(pa.DictionaryArray.from_arrays(self.codes[rows], self.cells.dictionary, safe=False))

    def compacted(self) -> "Column":
        """With only the labels that are in use."""
        return Column.encoded(self.cells.cast(pa.string()))

    def filled(self) -> NDArray[np.bool_]:
        """For each row, whether its cell is not empty."""
        return np.asarray(self.codes != self.cells.dictionary.index("").as_py())

    def distinct(self) -> list[str]:
        """The labels that are in use."""
        return list(_texts(self.cells.unique()))

    def relabelled(self, labels: Iterable[str]) -> "Column":
        """With a new text for each label. Labels that become equal are merged."""
        return Column.of(labels).take(self.codes)


def columns_of(batches: Iterable[Sequence[Sequence[str]]], width: int) -> list[Column]:
    """From batches of rows, of which only one at a time is held as Python's strings."""
    pieces: list[list[Column]] = [[] for _ in range(width)]
    for count, rows in enumerate(filter(None, batches), 1):
        for own, cells in zip(pieces, zip(*rows, strict=True), strict=True):
            own.append(Column.of(cells))
            if not count % _BATCHES_TO_JOIN:  # each has labels of its own, and the slack of their encoding
                own[-_BATCHES_TO_JOIN:] = [Column.joined(own[-_BATCHES_TO_JOIN:])]
    columns = [Column.joined(pieces.pop(0)) for _ in range(width)]
    pa.default_memory_pool().release_unused()  # the pieces leave holes that large arrays cannot use
    return columns


def _texts(cells: pa.Array) -> Iterator[str]:
    for start in range(0, len(cells), _PIECE):
        yield from cells.slice(start, _PIECE).cast(pa.string()).to_pylist()
