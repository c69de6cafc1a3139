"""The nodes of a GraphML file, placed by their attributes or by yEd's geometry."""

from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.markup import Element
from motewalk.inputs.readers.positions.columns import is_positions_header
from motewalk.inputs.readers.tables.columns import split_heading
from motewalk.inputs.readers.tables.table import Table


def table_of_graphml(source: Source, root: Element) -> Table:
    keys = [key for key in root.all("key") if key.attributes.get("for", "all") in ("node", "all")]
    names = {
        key.attributes.get("id", ""): key.attributes.get("attr.name") or key.attributes.get("id", "")
        for key in keys
    }
    defaults = {names[key.attributes.get("id", "")]: one.text for key in keys for one in key.all("default")}
    nodes = [node for node in root.below("node") if not node.all("graph")]  # those are groups
    records = [defaults | _attributes(node, names) for node in nodes]
    found = list(dict.fromkeys(name for record in records for name in record))
    headings = [name for name in found if split_heading(name)[0] != "id"]  # a node has an id of its own
    if nodes and not is_positions_header(headings):
        raise source.error("its nodes have no attributes x and y, or latitude and longitude", nodes[0].line)
    if not nodes:
        raise source.error("has no nodes")
    rows = [
        (node.line, [node.attributes.get("id", ""), *(record.get(name, "") for name in headings)])
        for node, record in zip(nodes, records, strict=True)
    ]
    if edges := sum(1 for _ in root.below("edge")):
        source.warn(f"its edges are not read ({edges:,}): links come from field.range_m or field.links")
    return Table(source, ["id", *headings], root.line, rows)


def _attributes(node: Element, names: dict[str, str]) -> dict[str, str]:
    record = {}
    for box in node.below("geometry"):
        try:
            for axis, extent in (("x", "width"), ("y", "height")):
                record[axis] = repr(float(box.attributes[axis]) + float(box.attributes.get(extent, 0)) / 2)
        except (KeyError, ValueError):
            record = {}  # the node is then reported as lacking its x
    for data in node.all("data"):
        key = data.attributes.get("key", "")
        record[names.get(key, key)] = data.text
    return record
