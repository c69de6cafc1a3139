"""Cooja simulations. Old files list motes after their types, with `<x>`; new ones inside, with `<pos>`."""

import re

from motewalk.base.names import some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_LENGTH_M
from motewalk.inputs.readers.markup import Element
from motewalk.inputs.readers.tables.numerals import Numerals
from motewalk.inputs.readers.tables.table import Table

COOJA_ROOTS = ("simconf", "simulation")

_MODELLED_MEDIA = ("", "UDGM", "UDGMConstantLoss", "DirectedGraphMedium")
_EDGE_DEFAULTS = {"signal": -10, "lqi": 105, "delay": 0}


def table_of_cooja(source: Source, root: Element) -> Table:
    # Plugins have <mote> elements too, but they lie outside <simulation> and configure no interface.
    simulation = (root.all("simulation") or [root])[0]
    motes = [mote for mote in simulation.below("mote") if mote.all("interface_config")]
    rows = [(mote.line, _cells(mote, number)) for number, mote in enumerate(motes, 1)]
    if any(plugin.text.endswith("Mobility") for plugin in root.all("plugin")):
        source.warn("its Mobility plugin is not read: motes stay where they start")
    return Table(source, ["id", "x (m)", "y (m)", "z (m)"], root.line, rows)


def cooja_links(source: Source, root: Element) -> Table | None:
    """The edges of a directed medium, as a table of links."""
    edges = [edge for medium in root.below("radiomedium") for edge in medium.all("edge")]
    if not edges:
        return None
    table = Table(source, ["sender", "receiver", "pdr", "channel"], root.line, [])
    for edge in edges:
        # Before destinations had settings of their own, the ratio was the edge's.
        for dest in edge.all("dest"):
            ends = [
                edge.text_of("source") or _id_in(edge.text_of("src")),
                dest.text_of("radio") or _id_in(dest.text),
            ]
            ratio = dest.text_of("ratio") or edge.text_of("ratio") or "1"
            table.rows.append((edge.line, [*ends, ratio, dest.text_of("channel")]))
    stated = (
        tag
        for tag, default in _EDGE_DEFAULTS.items()
        if any(_number(table, setting) != default for edge in edges for setting in edge.below(tag))
    )
    if unused := some_of(stated):
        source.warn(f"not read: {unused} of its edges. Only their ratio is")
    return table


def cooja_range_m(table: Table, root: Element) -> float | None:
    """The range of a medium that has no edges. All else that the medium states is named in a warning."""
    source = table.source
    medium = next(root.below("radiomedium"), Element("", 0, {}))
    kind = medium.text.rpartition(".")[2]
    if kind not in _MODELLED_MEDIA:
        source.warn(
            f"the loss model of its radio medium, {kind[:80]}, is not read: all frames in range "
            "arrive. For path loss, set field.shadowing_db"
        )
    range_m = None
    unused = []
    for setting in medium.children:
        if setting.tag == "transmitting_range":
            range_m = _number(table, setting)
            if not 0 < range_m <= MAX_LENGTH_M:
                raise source.error(f"transmitting_range cannot be {range_m:g}", setting.line)
        elif setting.tag.startswith("success_ratio"):
            if _number(table, setting) < 1:
                source.warn("its radio's success ratios are not read. For lost frames, set radio.loss")
        elif setting.tag != "interference_range" or _number(table, setting):
            unused.append(setting.tag)
    if unused:
        source.warn(f"not read: {some_of(dict.fromkeys(unused), 12)} of its radio medium")
    if range_m is None:
        source.warn("its radio medium states no range and no edges, so field.range_m applies")
    return range_m


def _id_in(name: str) -> str:
    """Old edges name a mote as the screen does: `Sky 7`."""
    match = re.search(r"\d+$", name[-30:])
    return match[0] if match else name


def _cells(mote: Element, number: int) -> list[str]:
    found = {"id": str(number), "x": "", "y": "", "z": "0"}
    for interface in mote.all("interface_config"):
        if interface.text.endswith("Position"):
            found |= {child.tag: child.text for child in interface.children}
            for position in interface.all("pos"):
                found |= position.attributes
        elif interface.text.endswith("ID") and interface.all("id"):
            found["id"] = interface.text_of("id")
    return [found[key].strip() for key in ("id", "x", "y", "z")]


def _number(table: Table, setting: Element) -> float:
    return table.number(setting.text, Numerals(), setting.tag, setting.line)
