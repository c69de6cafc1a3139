"""Wide tables, in which a heading names a node, and may name a quantity too."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.ids import KnownIds, checked_id
from motewalk.inputs.readers.limits import MAX_CELLS
from motewalk.inputs.readers.readings.cells import plain_columns
from motewalk.inputs.readers.readings.column import Column
from motewalk.inputs.readers.readings.model import NodeReadings, Readings, Times, WideColumn
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable
from motewalk.inputs.readers.readings.timing.clock import clock_of, joined_clock
from motewalk.inputs.readers.readings.timing.time_columns import is_unnamed_time, time_columns
from motewalk.inputs.readers.tables.numerals import looks_numeric
from motewalk.inputs.readers.tables.times import is_moment

Split = tuple[str, str]  # a heading's node and quantity

_NAME_AND_UNIT = re.compile(r"(.*?)(\s*[(\[][^()\[\]]*[)\]])?", re.DOTALL)
_JOINT = re.compile(r"[ _.:/-]+|(?<=[^\W\d_])(?=\d+$)")
_PROBE = re.compile(r"[^\W\d_]+\d+")


def split_headings(headings: Sequence[str], known: KnownIds) -> list[Split | None]:
    """For each heading that names a node, that node and the rest: `co2_7 (ppm)` is ("7", "co2 (ppm)").

    A quantity of any name counts if two nodes have it. That keeps `pm_10` from being node 10.
    """
    options = [_splits(heading, known) for heading in headings]
    sharing = Counter(quantity for _, quantity in {split for own in options for split in own})
    found: list[Split | None] = []
    for heading, own in zip(headings, options, strict=True):
        if name := known.find_heading(heading):
            own = [split for split in own if split[0] == name] or [(name, "")]
        else:
            own = [split for split in own if sharing[split[1]] > 1]
        found.append(max(own, key=lambda split: (sharing[split[1]], -len(split[1])), default=None))
    # A node that is established may have a quantity of its own.
    nodes = {split[0] for split in found if split}
    quantities = {split[1] for split in found if split}
    if len(quantities) > 1 or "" not in quantities:
        for index, own in enumerate(options):
            found[index] = found[index] or next((split for split in own if split[0] in nodes), None)
    return found


def _splits(heading: str, known: KnownIds) -> list[Split]:
    match = _NAME_AND_UNIT.fullmatch(heading[:200])
    name, unit = match.groups("") if match else (heading, "")
    parts = [(name, "")]
    for joint in _JOINT.finditer(name):
        before, after = name[: joint.start()], name[joint.end() :]
        if joint[0] or known.find_heading(heading):
            parts += [(after, before), (before, after)]
    ids = ((known.find(label) or known.find(label.lstrip("0")), rest) for label, rest in parts)
    return [(node, (rest + unit).strip()) for node, rest in ids if node and (rest or known.find(name))]


def wide_readings(table: ColumnTable, known: KnownIds) -> Readings:
    headings = table.headings
    splits = split_headings(headings, known)
    timed = _time_indexes(table, splits)
    if timed:
        first = table.columns[timed[0]]
        junk = table.lone.copy()
        junk[junk] = [not looks_numeric(cell) and not is_moment(cell) for cell in first.take(junk)]
        table = table.without(junk, "with only one cell", "has only one cell")
    notes = [
        index
        for index, column in enumerate(table.columns)
        if not splits[index] and index not in timed and not any(map(looks_numeric, column.distinct()))
    ]
    if notes:
        table.source.warn(f"passed over {some_of(headings[i] for i in notes)}: no node's id, and no numbers")
    indexes: dict[Split, int] = {}
    for index, heading in enumerate(headings):
        if index not in timed and index not in notes:
            split = splits[index] or (checked_id(heading, table.source, table.header_line), "")
            if indexes.setdefault(split, index) != index:
                cause = (
                    f"node {shown(split[0])} has two columns. Name a quantity in each, as in temp_7, hum_7"
                )
                raise table.source.error(cause, table.header_line)
    _warn_of_probes(table, [index for index in indexes.values() if splits[index]], known)
    times = Times([headings[i] for i in timed], [table.columns[i] for i in timed], len(table.lines))
    clock = joined_clock([clock_of(table, timed)])
    columns = dict(zip(indexes, plain_columns(table, list(indexes.values())), strict=True))
    if len({name for name, _ in indexes}) == len(indexes):
        single = {(name, ""): column for (name, _), column in columns.items()}
        return Readings(times, None, [], _nodes(table, single, [""]), clock)
    quantities = list(
        dict.fromkeys(quantity for name, quantity in indexes if splits[indexes[name, quantity]])
    )
    quantities += [""] * any(quantity not in quantities for _, quantity in indexes)
    layout = [WideColumn(headings[i], name, quantities.index(what)) for (name, what), i in indexes.items()]
    names = [quantity or "value" for quantity in quantities]
    return Readings(times, None, names, _nodes(table, columns, quantities), clock, layout)


def _time_indexes(table: ColumnTable, splits: Sequence[Split | None]) -> list[int]:
    headings = table.headings
    free = [index for index, split in enumerate(splits) if not split]
    timed = time_columns(table, [index for index in free if headings[index] or not any(splits[:index])])
    if not timed and not splits[0] and not headings[0].isdecimal() and is_unnamed_time(table, 0):
        return [0]
    return timed


def _warn_of_probes(table: ColumnTable, indexes: Sequence[int], known: KnownIds) -> None:
    """`t1` and `depth_5` name a node if the field has one of that number, but so do one logger's probes."""
    headings = [table.headings[index] for index in indexes]
    unsure = (
        not known.find(heading)
        and (table.station is not None or _PROBE.fullmatch(heading) or not known.find_heading(heading))
        and re.search(r"\d", heading)
        for heading in headings
    )
    if headings and all(unsure):
        table.source.warn(
            f"took {some_of(headings, 3)} for columns of different nodes. If they are one node's probes, "
            "add a column that names the node, or use a folder with a file for each node"
        )


def _nodes(
    table: ColumnTable, columns: dict[Split, Column], quantities: list[str]
) -> dict[str, NodeReadings]:
    names = dict.fromkeys(name for name, _ in columns)
    if len(names) * len(quantities) * len(table.lines) > MAX_CELLS:
        raise table.source.too_many_cells()
    gaps = Column.constant("", len(table.lines))
    nodes = {}
    for name in names:
        own = [columns.get((name, quantity), gaps) for quantity in quantities]
        ticks = np.flatnonzero(np.any([column.filled() for column in own], axis=0))
        if len(ticks):
            nodes[name] = NodeReadings(table.header_line, ticks, [column.take(ticks) for column in own])
    if not nodes:
        raise table.source.error("has no readings, only gaps")
    if len(nodes) < len(names):
        table.source.warn(f"no readings for {some_of(name for name in names if name not in nodes)}")
    return nodes
