"""Nodes as objects of JSON or YAML: in a list or by their ids, at the top or under a key."""

import json
from collections.abc import Iterator
from typing import Any

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.positions.columns import is_positions_header, place_role
from motewalk.inputs.readers.positions.formats.geojson import cell_of, is_geojson, table_of_geojson
from motewalk.inputs.readers.positions.formats.meshtastic import is_mesh, with_degrees
from motewalk.inputs.readers.tables.columns import bears_on_radio, find_columns, split_heading
from motewalk.inputs.readers.tables.numerals import is_gap, looks_numeric
from motewalk.inputs.readers.tables.table import Table
from motewalk.inputs.readers.yaml_values import parse_yaml

Record = dict[str, str]

_POINT_KEYS = ("position", "pos", "location", "loc", "coordinates", "coords", "xy", "xyz")


def table_of_json(source: Source, text: str) -> Table:
    def distinct(members: list[tuple[str, Any]]) -> dict[str, Any]:
        """The parser would keep only the last of two nodes with one id."""
        found: dict[str, Any] = {}
        for key, value in members:
            if isinstance(value, dict) and found.get(key, value) != value:
                raise source.error(f"the key {shown(key)} is given twice")
            found[key] = value
        return found

    source.check_nesting(text)
    try:
        root = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=distinct
        )
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON ({error.msg})", error.lineno) from None
    return _table_of_objects(source, root, text, "JSON")


def table_of_yaml(source: Source, text: str) -> Table:
    return _table_of_objects(source, parse_yaml(source, text), text, "YAML")


def _table_of_objects(source: Source, root: Any, text: str, language: str) -> Table:
    if isinstance(root, list) and root and all(map(is_geojson, root)):
        root = {"type": "FeatureCollection", "features": root}
    if is_geojson(root):
        return table_of_geojson(source, root, text)
    beside: list[str] = []
    lists = dict(_node_lists(root, "", beside))
    if not lists and (groups := list(_loose_groups(root))):
        lists, beside = {"": max(groups, key=lambda group: sum(map(_is_placed, group)))}, []
    if not lists:
        raise source.error(
            f"is {language}, but not GeoJSON, nor a list of objects with x and y, or lat and lon"
        )
    if len(lists) > 1:
        raise source.error(f"has positions under several keys: {some_of(lists)}. Join them, or keep one")
    if radio := some_of(filter(bears_on_radio, beside), 12):
        source.warn(f"not read: {radio}. Links come from field.range_m or field.links")
    (records,) = lists.values()
    headings = list(dict.fromkeys(name for record in records for name in record))
    table = Table(source, headings, 1, [(0, [own.get(name, "") for name in headings]) for own in records])
    if is_mesh(table):  # `placed_nodes` knows more ways in which these lack a position
        return table
    places = [index for index, name in enumerate(headings) if place_role(name)]
    placed = [(line, cells) for line, cells in table.rows if not all(is_gap(cells[i]) for i in places)]
    if not placed:
        raise source.error("has no object with a position")
    if len(placed) < len(records):
        source.warn(
            f"passed over the objects with no position: {len(records) - len(placed):,} of {len(records):,}"
        )
    return Table(source, headings, 1, placed)


def _node_lists(value: Any, path: str, beside: list[str]) -> Iterator[tuple[str, list[Record]]]:
    """Each group of objects that have positions, by its path. The keys around them go to `beside`."""
    if isinstance(value, list) and all(isinstance(member, dict) for member in value):
        records = list(map(_flat, value))
        if any(map(_is_placed, records)):
            yield path, records
    elif isinstance(value, dict):
        records = [_flat(member) if isinstance(member, dict) else {} for member in value.values()]
        if len(records) > 1 and all(map(_is_placed, records)):
            yield path, _with_keys(dict(zip(value, records, strict=True)))
            return
        for key, member in value.items():
            beside += [key] if member else []
            yield from _node_lists(member, f"{path}.{key}".lstrip("."), beside)


def _loose_groups(value: Any) -> Iterator[list[Record]]:
    """Objects by their ids, not all with a position, or bare `id: [x, y]`. Inner groups come first."""
    if not isinstance(value, dict):
        return
    records = {}
    for key, member in value.items():
        yield from _loose_groups(member)
        if isinstance(member, dict) and split_heading(key)[0] not in _POINT_KEYS:
            records[key] = _flat(member)
    if any(map(_is_placed, records.values())):
        yield _with_keys(records)
    elif len(value) > 1 and all(map(_is_point, value.values())) and not is_positions_header(list(value)):
        yield _with_keys({key: _flat({"position": member}) for key, member in value.items()})


def _is_placed(record: Record) -> bool:
    return is_positions_header(list(record))


def _is_point(value: Any) -> bool:
    return isinstance(value, list) and len(value) in (2, 3) and all(map(looks_numeric, map(cell_of, value)))


def _with_keys(records: dict[str, Record]) -> list[Record]:
    named = find_columns(list(next(iter(records.values()))), {"id": ("id",)})
    return [{"key" if named else "id": key} | record for key, record in records.items()]


def _flat(members: dict[str, Any]) -> Record:
    """An inner object's members go by their path, but coordinates by their own names."""
    record: Record = {}
    for key, value in with_degrees(members).items():
        if is_geojson(value) and isinstance(value.get("coordinates"), list):
            record |= zip(
                ("longitude", "latitude", "z (m)"), map(cell_of, value["coordinates"]), strict=False
            )
        elif isinstance(value, dict):
            inner = _flat(value)
            # A velocity has an x and a y too.
            is_point = split_heading(key)[0] in _POINT_KEYS or "latitude" in map(place_role, inner)
            for name, cell in inner.items():
                record.setdefault(name if is_point and place_role(name) else f"{key}.{name}", cell)
        elif isinstance(value, list) and split_heading(key)[0] in _POINT_KEYS and len(value) in (2, 3):
            record |= zip("xyz", map(cell_of, value), strict=False)
        else:
            record[key] = cell_of(value)
    return record
