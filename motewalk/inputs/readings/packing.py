"""A table of readings as blocks for each node, and the layout that they share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from motewalk.inputs.readers.readings.column import Indexes
from motewalk.inputs.readers.readings.model import NodeReadings, Readings
from motewalk.inputs.readers.readings.timing.clock import Clock
from motewalk.inputs.readings.channels import cells_of
from motewalk.inputs.readings.layout import Layout, pack_layout
from motewalk.inputs.readings.tolerance import Tolerances, channel_within, worst_error
from node_agent.codecs.series import pack, unpack
from node_agent.codecs.series.model import Series


@dataclass(frozen=True, slots=True)
class FieldReadings:
    """The input that a field's blocks were made from."""

    quantities: list[str]  # none in a table that has one, and does not name it
    tolerances: Tolerances
    nodes: Mapping[int, NodeReadings]  # by address
    clock: Clock

    @property
    def mean_values(self) -> int:
        """Of a node, gaps too."""
        return max(
            1,
            sum(len(node.ticks) for node in self.nodes.values())
            * len(self.tolerances)
            // max(1, len(self.nodes)),
        )

    def errors(self, address: int, block: bytes) -> tuple[float | None, ...]:
        """For each quantity, how far what `collect` writes for a block is from the input at its times."""
        series = unpack(block)
        given = readings_in(self.nodes[address], range(series.ticks[0], series.ticks[-1] + 1))
        given = rows_of(given, np.flatnonzero(np.isin(given.ticks, series.ticks)))
        if not np.array_equal(given.ticks, series.ticks):
            return (None,) * len(given.columns)
        pairs = zip(given.columns, series.channels, strict=True)
        return tuple(worst_error(list(column), cells_of(channel)) for column, channel in pairs)


def series_of(node: NodeReadings, tolerances: Tolerances = ()) -> Series:
    allowed = zip(node.columns, tolerances or (Decimal(0),) * len(node.columns), strict=True)
    return Series(node.ticks, tuple(channel_within(list(column), tolerance) for column, tolerance in allowed))


def readings_in(node: NodeReadings, ticks: range) -> NodeReadings:
    """Those in a range of rows of the common time axis."""
    return rows_of(node, slice(*np.searchsorted(node.ticks, (ticks.start, ticks.stop))))


def rows_of(node: NodeReadings, rows: Indexes | slice) -> NodeReadings:
    return NodeReadings(node.line, node.ticks[rows], [column.take(rows) for column in node.columns])


def block_of_readings(node: NodeReadings, tolerances: Tolerances = ()) -> bytes:
    """Empty if there are none."""
    return pack(series_of(node, tolerances)) if len(node.ticks) else b""


def layout_of(readings: Readings, owners: Iterable[str]) -> bytes:
    chosen = set(owners)
    ids = [name for name in readings.nodes if name in chosen]
    columns = [column for column in readings.wide_columns if column.node in chosen]
    return pack_layout(Layout(readings.times, readings.node_heading, readings.value_headings, ids, columns))
