"""A file of positions, in whichever format its content shows."""

import re
from dataclasses import replace
from pathlib import Path

from motewalk.inputs.readers.cooja import COOJA_ROOTS, cooja_links, cooja_range_m, table_of_cooja
from motewalk.inputs.readers.files.single_file import open_single_file
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_NODES
from motewalk.inputs.readers.markup import Element, is_xml, parse_xml
from motewalk.inputs.readers.positions.columns import is_positions_header
from motewalk.inputs.readers.positions.formats.gpx import table_of_gpx
from motewalk.inputs.readers.positions.formats.graphml import table_of_graphml
from motewalk.inputs.readers.positions.formats.kml import kmz_documents, table_of_kml, table_of_kmz
from motewalk.inputs.readers.positions.formats.meshtastic import (
    boxed_table,
    is_mesh,
    nodes_in_info,
    placed_nodes,
)
from motewalk.inputs.readers.positions.formats.ns2 import is_ns2, table_of_ns2
from motewalk.inputs.readers.positions.formats.objects import table_of_json, table_of_yaml
from motewalk.inputs.readers.positions.formats.stationxml import table_of_stationxml
from motewalk.inputs.readers.positions.table import survey_of_table
from motewalk.inputs.readers.survey import Survey
from motewalk.inputs.readers.tables.table import Table, read_table
from motewalk.inputs.readers.tables.workbook import is_workbook
from motewalk.inputs.readers.yaml_values import is_yaml

_BY_ROOT = {
    "graphml": table_of_graphml,
    "kml": table_of_kml,
    "gpx": table_of_gpx,
    "fdsnstationxml": table_of_stationxml,
}


def read_positions(path: Path, warnings: list[str], id_column: str | None = None) -> Survey:
    source = open_single_file(path, warnings)
    if documents := kmz_documents(source):
        return survey_of_table(table_of_kmz(source, documents), id_column)
    text = "" if is_workbook(source) else source.text()
    if is_xml(text):
        return _survey_of_xml(source, parse_xml(source, text), id_column)
    table = _table_of_text(source, text)
    return survey_of_table(placed_nodes(table) if is_mesh(table) else table, id_column)


def _table_of_text(source: Source, text: str) -> Table:
    if nodes := nodes_in_info(text):
        return table_of_json(source, nodes) if nodes.lstrip()[:1] == "{" else table_of_yaml(source, nodes)
    if is_yaml(source, text):
        return table_of_yaml(source, text)
    if re.match(r"\s*(\{|\[\s*[\[{])", text) or (
        text.strip() and source.path.suffix.lower().endswith("json")
    ):
        return table_of_json(source, text)
    if is_ns2(text):
        return table_of_ns2(source, text)
    if text.count("\n") > 2 * MAX_NODES:  # known long before the rows are read
        raise source.error(f"has more lines than a table of at most {MAX_NODES:,} nodes, the limit")
    return boxed_table(source, text) or read_table(source, is_positions_header, text)


def _survey_of_xml(source: Source, root: Element, id_column: str | None) -> Survey:
    if root.tag in _BY_ROOT:
        return survey_of_table(_BY_ROOT[root.tag](source, root), id_column)
    if root.tag not in COOJA_ROOTS:
        known = "KML, GPX, StationXML, GraphML or a Cooja simulation"
        raise source.error(f"is XML with the root <{root.tag}>, and not {known}")
    table, links = table_of_cooja(source, root), cooja_links(source, root)
    range_m = None if links else cooja_range_m(table, root)
    return replace(survey_of_table(table, id_column), range_m=range_m, links=links)
