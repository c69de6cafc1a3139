"""Where an ns-2 script or movement file first puts its nodes: `$node_(0) set X_ 10.0`."""

import re

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.tables.table import Table

_PLACING = re.compile(
    r"(?:^|[;{])[ \t]*\$([^\s$]\S{0,200})[ \t]+set[ \t]+([XYZ])_[ \t]+([^\s;}]+)", re.MULTILINE
)
_MOVE = re.compile(r"\sat\s.*\s(setdest|set\s+[XYZ]_)\s")
_RADIO = re.compile(
    r"Propagation/\w+|ErrorModel|\b(?:RXThresh|CSThresh|CPThresh|Pt|Gt|Gr|freq)_|initialEnergy"
)


def is_ns2(text: str) -> bool:
    return "X_" in text and _PLACING.search(text) is not None


def table_of_ns2(source: Source, text: str) -> Table:
    nodes: dict[str, tuple[int, dict[str, str]]] = {}
    moves, settings = [], []
    for line, written in enumerate(text.split("\n"), 1):
        code = written.partition("#")[0]
        settings += _RADIO.findall(code)
        if _MOVE.search(code):
            moves.append(line)
            continue
        for node, axis, value in _PLACING.findall(code):
            if re.search(r"[$\[]", node + value):
                cause = f"{shown(code.strip())} is worked out by Tcl, which is not run. Give plain numbers"
                raise source.error(cause, line)
            nodes.setdefault(node, (line, {"X": "", "Y": "", "Z": "0"}))[1][axis] = value.strip('"')
    source.pass_over(moves, "of movement: nodes stay where they start")
    if settings:
        source.warn(
            f"not read: {some_of(dict.fromkeys(settings), 12)}. The scenario sets the radio and battery"
        )
    if not nodes:
        raise source.error("has no nodes")
    indexes = [node.removesuffix(")").rpartition("(")[2] for node in nodes]
    names = indexes if len(set(indexes)) == len(nodes) else list(nodes)
    rows = [
        (line, [name, *point.values()]) for name, (line, point) in zip(names, nodes.values(), strict=True)
    ]
    return Table(source, ["id", "x (m)", "y (m)", "z (m)"], 1, rows)
