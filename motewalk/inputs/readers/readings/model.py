"""What the readers of readings answer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motewalk.inputs.readers.readings.column import Column
from motewalk.inputs.readers.readings.timing.clock import Clock


@dataclass(frozen=True, slots=True)
class Times:
    """The time axis that all nodes share: for each tick, a label under each heading. There may be none."""

    headings: list[str]
    columns: list[Column]
    count: int

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return zip(*self.columns, strict=True) if self.columns else repeat((), self.count)


@dataclass(frozen=True, slots=True, eq=False)
class NodeReadings:
    """A cell is a number as Python reads it, "" for a gap, or text."""

    line: int  # where the table first names the node; 0 in a folder
    ticks: NDArray[np.int64]  # indexes into the times, never falling
    columns: list[Column]  # for each quantity, a cell for each tick


class WideColumn(NamedTuple):
    heading: str
    node: str
    quantity: int  # an index into the value headings


@dataclass(frozen=True, slots=True)
class Readings:
    times: Times
    node_heading: str | None  # None in a wide table
    value_headings: list[str]  # the quantities; none in a wide table with one column for each node
    nodes: dict[str, NodeReadings]  # by id; those that the field lacks keep the table's label
    clock: Clock  # for each tick
    wide_columns: list[WideColumn] = field(default_factory=list)  # where a node has several
