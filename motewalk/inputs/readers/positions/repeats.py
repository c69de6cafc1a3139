"""A station on several rows: one for each of its channels or sensors, or for each epoch of its life."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.survey import Station
from motewalk.inputs.readers.tables.columns import find_columns
from motewalk.inputs.readers.tables.table import Table

_VOCABULARY = {
    "start": ("starttime", "startdate", "start", "ondate", "begin", "validfrom"),
    "channel": ("channel", "channelcode", "cha", "chan"),
    "network": ("network", "networkcode", "net"),
}
_RESOURCES = ("storage_bytes", "overflow_bytes", "battery_j", "battery_coulombs")


def lists_channels(table: Table) -> bool:
    """As seismic data centres do. A radio's `channel` comes with no network and no epochs."""
    roles = find_columns(table.headings, _VOCABULARY)
    return "channel" in roles and len(roles) > 1


def one_for_each_id(table: Table, stations: Sequence[Station]) -> list[tuple[int, Station]]:
    """From a station for each row to one for each id, with its line."""
    lines = [line for line, _ in table.rows]
    if len({station.name for station in stations}) == len(stations):
        return list(zip(lines, stations, strict=True))
    networks, starts = _cells(table, "network"), _cells(table, "start")
    if not all(re.match(r"\d{4}[-/]\d\d|\d{7,8}$", start) for start in starts):  # others do not sort as text
        starts = [""] * len(stations)
    names = [station.name for station in stations]
    if len(set(zip(networks, names, strict=True))) > len(set(names)) and all(networks):
        names = [f"{network}.{name}" for network, name in zip(networks, names, strict=True)]
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(names):
        rows_of[name].append(row)
    placed, scattered, channels = [], [], lists_channels(table)
    for name, rows in rows_of.items():
        last_start = max(starts[row] for row in rows)
        latest = [row for row in rows if starts[row] == last_start]
        station = replace(stations[max(latest, key=lambda row: stations[row].point[2])], name=name)
        for row in latest:
            other = stations[row]
            given = {key: getattr(other, key) for key in _RESOURCES if getattr(other, key) is not None}
            elsewhere = other.point[:2] != stations[latest[0]].point[:2] and not channels
            if elsewhere or any(getattr(station, key) not in (None, value) for key, value in given.items()):
                first = f", first on line {lines[latest[0]]}" if lines[row] else ""
                differs = "place" if elsewhere else "storage, overflow or battery"
                cause = f"node {shown(name)} is given twice{first}, with another {differs}"
                raise table.source.error(cause, lines[max(row, latest[1])])
            station = replace(station, **given)
        if len({stations[row].point for row in rows}) > 1:
            scattered.append(name)
        placed.append((lines[latest[0]], station))
    if repeated := some_of(name for name, rows in rows_of.items() if len(rows) > 1):
        table.source.warn(f"rows with the same id were read as one node: {repeated}")
    if scattered:
        table.source.warn(f"placed by the latest of their rows, and then the highest: {some_of(scattered)}")
    return placed


def _cells(table: Table, role: str) -> list[str]:
    found = find_columns(table.headings, _VOCABULARY).get(role)
    return [cells[found[0]] if found else "" for _, cells in table.rows]
