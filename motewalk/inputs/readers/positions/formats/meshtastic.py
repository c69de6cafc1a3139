"""Meshtastic's list of nodes: the output of `meshtastic --info` or `--nodes`, or the nodes as JSON."""

import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

from motewalk.base.names import some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.positions.columns import place_role
from motewalk.inputs.readers.tables.numerals import is_gap
from motewalk.inputs.readers.tables.table import Table

_NODE_ID = re.compile(r"![0-9a-f]{8}")
_WHOLE_ANGLE = re.compile(r"(latitude|longitude)(I|_i)")
_TELEMETRY = re.compile(r"(?i).*metrics\..*|battery|snr|channel( util\.)?|tx air util\.|n|since|last_?heard")
_COARSE_BITS = 22  # with fewer, the grid that a position is rounded to is wider than 100 m


def nodes_in_info(text: str) -> str | None:
    """The nodes as JSON, on their own lines, or as a YAML list where old versions print one in each line."""
    start = re.search(r"(?m)^Nodes in mesh:", text)
    if start is None:
        return None
    nodes = re.split(r"\n(?=[A-Z])", text[start.end() :], maxsplit=1)[0]
    return "\n" * text.count("\n", 0, start.start()) + re.sub(r"(?m)^ *(?=\{')", "- ", nodes)


def boxed_table(source: Source, text: str) -> Table | None:
    """A table that is drawn with box characters, as by `--nodes`."""
    if "│" not in text:
        return None
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    rows = [(at, [cell.strip() for cell in line.split("│")[1:-1]]) for at, line in lines if line[:1] == "│"]
    if len(rows) < 2:
        return None
    (header_line, headings), *body = rows
    for line, cells in body:
        if len(cells) != len(headings):
            raise source.error(f"has {len(cells)} cells, where the header has {len(headings)}", line)
    return Table(source, headings, header_line, body)


def with_degrees(members: dict[str, Any]) -> dict[str, Any]:
    """The radio itself gives `latitudeI` and `longitudeI`, in ten-millionths of a degree."""
    whole = ((_WHOLE_ANGLE.fullmatch(key), str(value)) for key, value in members.items())
    degrees = {
        key[1]: f"{Decimal(value).scaleb(-7):f}"
        for key, value in whole
        if key and re.fullmatch(r"-?\d{1,10}", value)
    }
    return degrees | members if degrees else members


def is_mesh(table: Table) -> bool:
    return _id_column(table) is not None and "latitude" in map(place_role, table.headings)


def placed_nodes(table: Table) -> Table:
    """The list has every node that was ever heard, and many have told no position or no height."""
    warn, named = table.source.warn, _id_column(table) or 0
    roles = list(map(place_role, table.headings))
    angles = [index for index, role in enumerate(roles) if role in ("latitude", "longitude")]
    unplaced = [cells[named] for _, cells in table.rows if all(_is_unset(cells[index]) for index in angles)]
    left_out = set(unplaced)
    rows = [row for row in table.rows if row[1][named] not in left_out]
    if not rows:
        raise table.source.error("none of its nodes has a position")
    if unplaced:
        warn(f"passed over nodes with no position, {len(unplaced)} of {len(table.rows)}: {some_of(unplaced)}")
    kept = [index for index, heading in enumerate(table.headings) if not _TELEMETRY.fullmatch(heading)]
    for index, heading in enumerate(table.headings):
        given = [cells for _, cells in rows if not is_gap(cells[index])]
        if roles[index] == "z" and 0 < len(given) < len(rows):
            warn(f"only {len(given):,} of {len(rows):,} nodes have a height, so heights are not used")
            kept.remove(index)
        if re.search(r"precision_?[bB]its", heading):
            bits = ((cells[named], cells[index]) for cells in given)
            if coarse := some_of(name for name, own in bits if own in map(str, range(1, _COARSE_BITS))):
                warn(f"these nodes blur their positions by 100 m or more: {coarse}")
    headings = ["id" if index == named else table.headings[index] for index in kept]
    return replace(table, headings=headings, rows=[(at, [cells[i] for i in kept]) for at, cells in rows])


def _id_column(table: Table) -> int | None:
    named = (i for i, heading in enumerate(table.headings) if heading.lower() in ("id", "user.id"))
    return next((i for i in named if all(_NODE_ID.fullmatch(cells[i]) for _, cells in table.rows)), None)


def _is_unset(cell: str) -> bool:
    """A node with no fix may report 0, 0."""
    return is_gap(cell) or not cell.strip("0.°")
