"""Readings: a wide table, a long table, or a folder or archive with a file for each node."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from motewalk.base.errors import InputError
from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.files.archive import archive_files, folder_files
from motewalk.inputs.readers.files.single_file import take_unread
from motewalk.inputs.readers.files.source import Source, open_source, unpacked
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings.loggers import (
    folder_records,
    is_named_by_id,
    is_table,
    logger_records,
    names_nodes,
    node_of_file,
)
from motewalk.inputs.readers.readings.long import Records, by_node, long_records
from motewalk.inputs.readers.readings.model import Readings
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable, heads_log, scan_table
from motewalk.inputs.readers.readings.shape import (
    Naming,
    guessed_headings,
    holds_nodes,
    node_column,
    with_field_headings,
    with_nodes_as_columns,
)
from motewalk.inputs.readers.readings.wide import split_headings, wide_readings

__all__ = ["read_readings"]

_FOLDER_ADVICE = (
    "put a file for each node in a folder, name each by its node's id, and set data.readings to it"
)


def read_readings(path: Path, warnings: list[str], known: KnownIds, id_column: str | None = None) -> Readings:
    naming = Naming(known, id_column)
    source = Source(path, b"", warnings) if path.is_dir() else open_source(path, warnings)
    files = folder_files(path) if path.is_dir() else archive_files(source)
    unread = take_unread(source, files) if files else {}
    if unread and not any(map(is_table, files or ())):
        raise next(iter(unread.values()))
    opened = [source]  # handed over, so that its bytes can be freed
    del source
    readings = _read(opened.pop(), files, naming)
    for name, refusal in unread.items():
        node = node_of_file(Source(path, b"", []), PurePosixPath(name), None, known)
        if node is not None and node not in readings.nodes:
            raise refusal
    if unread:
        warnings.append(f"{path.name}: passed over {some_of(unread)}. {next(iter(unread.values()))}")
    return readings


def _read(source: Source, files: dict[str, bytes] | None, naming: Naming) -> Readings:
    path, warnings, known = source.path, source.warnings, naming.known
    name = PurePosixPath(path.name)
    if files is not None:
        source, tables = replace(source, content=b""), list(filter(is_table, files))
        if len(tables) != 1 or is_named_by_id(PurePosixPath(tables[0]), known) or tables[0].endswith(".zip"):
            return by_node(folder_records(source, files, naming), source)
        if others := [other for other in files if other not in tables]:
            source.warn(f"passed over what holds no node's readings: {some_of(others)}")
        name = PurePosixPath(tables[0])
        source = unpacked(path / name, files.pop(tables[0]), warnings)
    # Its warning is given only if the file is then read as that node's.
    node = node_of_file(replace(source, warnings=[]), name, None, known)
    table = scan_table(source, partial(_is_header, naming, node))
    del source  # the file's bytes are needed no more
    return _readings(with_nodes_as_columns(table, known), name, node, naming)


def _is_header(naming: Naming, node: str | None, cells: Sequence[str]) -> bool:
    """A logger may write its name above its header."""
    if node is None:
        return naming.is_header(cells)
    is_title = cells[0] == node and not any(map(naming.known.find, cells[1:]))
    return heads_log(cells) or (naming.is_header(cells) and not is_title)


def _readings(table: ColumnTable, name: PurePosixPath, node: str | None, naming: Naming) -> Readings:
    """`node` is the one that the file's name gives."""
    known, source = naming.known, table.source
    if not table.header_line and (guess := guessed_headings(table, known)):
        return by_node(long_records(replace(table, headings=guess[0]), guess[1], known), source)
    if table.station is not None and (records := _campbell_records(table, name, naming)):
        return by_node(records, source)
    if table.header_line:
        index = node_column(table, naming)
        if index is not None and (node is None or holds_nodes(table, index, naming)):
            return by_node(long_records(table, index, known), source)
        if _is_wide(table, name, node, known):
            return wide_readings(table, known)
    elif node is None and (headed := with_field_headings(table, known)):
        return wide_readings(headed, known)
    if node := node_of_file(source, name, None, known):
        return by_node(logger_records(table, node), source)
    raise _no_nodes_error(table, known)


def _is_wide(table: ColumnTable, name: PurePosixPath, node: str | None, known: KnownIds) -> bool:
    """In a file that is clearly named by another node, `Port 1` and `t2` are that node's probes."""
    named = {split[0] for split in split_headings(table.headings, known) if split}
    if node is None or node in named or any(map(known.find, table.headings)):
        return bool(named)
    return bool(named) and node.isdecimal() and not known.find(name.stem)


def _campbell_records(table: ColumnTable, name: PurePosixPath, naming: Naming) -> Records | None:
    """One node's, unless the logger gathered the readings of several."""
    if names_nodes(table, naming) or any(map(naming.known.find, table.headings)):
        return None
    node = node_of_file(table.source, name, table.station, naming.known)
    return logger_records(table, node) if node else None


def _no_nodes_error(table: ColumnTable, known: KnownIds) -> InputError:
    ids = f"field's ids are like {known.example}"
    if table.station == "":
        return table.source.error(f"is one logger's file, and its name is no node: the {ids}. Name it by one")
    if table.station:
        cause = f"is one logger's file (TOA5), and its station {shown(table.station)} is no node: the {ids}"
        return table.source.error(f"{cause}. To read it, {_FOLDER_ADVICE}")
    if not table.header_line:
        cause = "needs a header: time and the node ids for a wide table, or time, node, value for a long one"
        return table.source.error(f"{cause}. The {ids}", int(table.lines[0]))
    return table.source.error(
        f"no heading is a node's id, and no column names a node. The headings are {some_of(table.headings)}, "
        f"and the {ids}. Set field.id_column, or if this is one node's file, {_FOLDER_ADVICE}",
        table.header_line,
    )
