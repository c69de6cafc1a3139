"""The files of a folder as one table. Columns go together by what their headings mean."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from motewalk.base.names import some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_CELLS
from motewalk.inputs.readers.readings.column import Column
from motewalk.inputs.readers.readings.long import Records
from motewalk.inputs.readers.readings.timing.clock import joined_clock
from motewalk.inputs.readers.readings.timing.dates import zone_s
from motewalk.inputs.readers.readings.timing.time_columns import heads_counter, holds_moments
from motewalk.inputs.readers.tables.numerals import looks_numeric

_SERIAL = re.compile(
    r"(\b((LGR|SEN|logger|sensor) )?(S/?N|serial( number| no\.?)?)\W{0,3}\w*\d[\w-]*"
    r"|#\s?\d{4,}(-\d+)?|(?<![\d.])\d{6,}(:\d{6,}(-\d+)?)?(?![\d.]))",
    re.IGNORECASE,
)
_LABEL = re.compile(r"LBL: [^)]*")  # what the user of an Onset logger calls a sensor
_WORD = re.compile(r"(?<![^\s_(])-?\d+(?:[.,]\d+)?(?!\d)|\d+|[^\W\d_]+|[%<>+]")
_DEGREES = re.compile(r"â?[°º*]\s?(?=[cf]\b)|(?<![a-z])deg(rees?)?[ _]?(?=[cf]\b)")
_SYNONYMS = {"temp": "temperature", "ch": "channel", "celsius": "c", "fahrenheit": "f"}
_LEAST_NAME_IN_HEADING = 3  # characters; `T_1` of node 1 is a probe

_Keyed = dict[Hashable, tuple[str, str, Column]]  # the heading as written, and without what is a logger's own


def merged(parts: Sequence[Records], folder: Source) -> Records:
    """What a file lacks is a gap."""
    parts = _side_by_side(parts)
    lengths, clock = [len(part.nodes) for part in parts], joined_clock([part.clock for part in parts])
    nodes = Column.joined([part.nodes for part in parts])
    if _counters_differ(parts, nodes, clock.seconds):
        parts = list(map(_with_counters_as_values, parts))
    times, values = _keyed_times(parts), _keyed_values(parts)
    if sum(lengths) * len(set().union(*times, *values)) > MAX_CELLS:
        raise folder.too_many_cells()
    time_headings, time_columns = _stacked(times, lengths)
    headings, columns = _stacked(values, lengths)
    owners = [part.nodes.cell(0) for part in parts]
    held = {(owner, key) for owner, keys in zip(owners, values, strict=True) for key in keys}
    if len(set(owners)) > 1 and len(held) == len(headings):
        folder.warn(f"no two nodes have a quantity in common: {some_of(headings)}. If they do, head it alike")
    lines = np.zeros(len(nodes), np.int32)
    return Records(parts[0].node_heading, nodes, lines, time_headings, time_columns, headings, columns, clock)


def _side_by_side(parts: Sequence[Records]) -> list[Records]:
    """A node's files that have the same times and different quantities give one row for each time."""
    joined: list[Records] = []
    by_ends: dict[Hashable, int] = {}
    for part in parts:
        ends = tuple(column.cell(row) for column in (part.nodes, *part.times) for row in (0, -1))
        at = by_ends.setdefault((len(part.nodes), ends), len(joined))
        if at < len(joined) and _complement(first := joined[at], part):
            headings = first.value_headings + part.value_headings
            joined[at] = replace(first, value_headings=headings, values=first.values + part.values)
        else:
            joined.append(part)
    return joined


def _complement(one: Records, other: Records) -> bool:
    node = one.nodes.cell(0)
    quantities = [
        {_meaning(_without_own(name, node)) for name in part.value_headings} for part in (one, other)
    ]
    labels = zip((one.nodes, *one.times), (other.nodes, *other.times), strict=True)
    return (
        bool(one.times)
        and quantities[0].isdisjoint(quantities[1])
        and all(list(a) == list(b) for a, b in labels)
    )


def _counters(part: Records) -> list[int]:
    """Columns that number the rows, beside one of time."""
    found = [
        index
        for index, (heading, column) in enumerate(zip(part.time_headings, part.times, strict=True))
        if heads_counter(heading) and looks_numeric(column.cell(0))
    ]
    return found if len(found) < len(part.times) else []


def _counters_differ(parts: Sequence[Records], nodes: Column, seconds: np.ndarray) -> bool:
    """Loggers that were started apart give one time different numbers, which as labels would split it."""
    firsts = [
        part.times[found[0]] if (found := _counters(part)) else Column.constant("", len(part.nodes))
        for part in parts
    ]
    order = np.argsort(seconds, kind="stable")
    other_node, other_number = (np.diff(one.codes[order]) != 0 for one in (nodes, Column.joined(firsts)))
    return bool(np.any((np.diff(seconds[order]) == 0) & other_node & other_number))


def _with_counters_as_values(part: Records) -> Records:
    counters = _counters(part)
    times = [index for index in range(len(part.times)) if index not in counters]
    return replace(
        part,
        time_headings=[part.time_headings[index] for index in times],
        times=[part.times[index] for index in times],
        value_headings=[*(part.time_headings[index] for index in counters), *part.value_headings],
        values=[*(part.times[index] for index in counters), *part.values],
    )


def _keyed_times(parts: Sequence[Records]) -> list[_Keyed]:
    """A file's only column of time goes with any other's, unless their headings name different zones."""
    zones = {part.clock.zone_s for part in parts} - {None}
    files = []
    for part in parts:
        is_time = [len(part.times) == 1 or holds_moments(column) for column in part.times]
        keys = [
            ("" if own and sum(is_time) == 1 else heading.casefold(), len(zones) > 1 and (zone_s(heading),))
            for heading, own in zip(part.time_headings, is_time, strict=True)
        ]
        files.append(_keyed(keys, part.time_headings, part.time_headings, part.times))
    return files


def _keyed_values(parts: Sequence[Records]) -> list[_Keyed]:
    """A sensor's label counts only for a quantity of which some logger has two."""
    shared = [[_without_own(one, part.nodes.cell(0)) for one in part.value_headings] for part in parts]
    bare = [[_tidy(_LABEL.sub("", heading)) for heading in own] for own in shared]
    twice = {key for own in bare for key, count in Counter(map(_meaning, own)).items() if count > 1}
    files = []
    for part, *both in zip(parts, shared, bare, strict=True):
        headings = [full if _meaning(short) in twice else short for full, short in zip(*both, strict=True)]
        files.append(_keyed(list(map(_meaning, headings)), part.value_headings, headings, part.values))
    return files


def _without_own(heading: str, node: str) -> str:
    """Without serial numbers, and without the node's name."""
    rest = _SERIAL.sub("", heading[:500])
    if len(node) >= _LEAST_NAME_IN_HEADING + node.isdecimal():
        rest = re.sub(rf"(?<![^\W_]){re.escape(node)}(?![^\W_])", "", rest, flags=re.IGNORECASE)
    return heading if rest == heading else _tidy(rest) or "value"


def _tidy(heading: str) -> str:
    heading = re.sub(r"(?<=[(\[])[ ,]+|[ ,]+(?=[)\]])", "", heading)
    return re.sub(r"\s*(\(\)|\[\])|\s(?=\s)", "", heading).strip(" _-,:#")


def _meaning(heading: str) -> tuple[str, ...]:
    """Its words and numbers: `Temp, °C` and `temperature (deg C)` mean the same."""
    words = _WORD.findall(_DEGREES.sub(" ", heading.casefold()))
    return tuple(_SYNONYMS.get(word, word) for word in words)


def _keyed(
    keys: Sequence[Hashable], written: Sequence[str], shared: Sequence[str], columns: Sequence[Column]
) -> _Keyed:
    """Columns of one file that mean the same stay apart, by their order."""
    before = Counter[Hashable]()
    keyed: _Keyed = {}
    for key, entry in zip(keys, zip(written, shared, columns, strict=True), strict=True):
        keyed[key, before[key]] = entry
        before[key] += 1
    return keyed


def _stacked(files: Sequence[_Keyed], lengths: Sequence[int]) -> tuple[list[str], list[Column]]:
    """A heading stays as it was written, if all files write it alike."""
    headings, columns = [], []
    for key in dict.fromkeys(key for file in files for key in file):
        found = [file[key] for file in files if key in file]
        headings.append(found[0][0] if len({written for written, _, _ in found}) == 1 else found[0][1])
        sized = zip(files, lengths, strict=True)
        pieces = [
            file[key][2].compacted() if key in file else Column.constant("", rows) for file, rows in sized
        ]
        columns.append(Column.joined(pieces))
    return headings, columns
