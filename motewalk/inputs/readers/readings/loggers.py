"""Files as loggers leave them: each holds one node's readings, and its name says whose."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import PurePosixPath

from motewalk.base.errors import InputError
from motewalk.base.names import node_id_of, shown, some_of
from motewalk.inputs.readers.files.archive import archive_files
from motewalk.inputs.readers.files.source import Source, unpacked
from motewalk.inputs.readers.ids import KnownIds, checked_id
from motewalk.inputs.readers.limits import MAX_FILE_BYTES
from motewalk.inputs.readers.readings.column import Column
from motewalk.inputs.readers.readings.long import Records, long_records, records_of
from motewalk.inputs.readers.readings.merging import merged
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable, heads_log, scan_table
from motewalk.inputs.readers.readings.shape import Naming, guessed_headings, node_column
from motewalk.inputs.readers.readings.timing.time_columns import holds_moments
from motewalk.inputs.readers.tables.times import heads_time

_TABLE_SUFFIXES = r"(\.(csv|tsv|txt|dat|log|asc|tab|data|xlsx)(\.backup)?)?(\.(gz|bz2|xz))?$"
_NO_TABLE = re.compile(
    r"(^|/)(readme|licen[cs]e)[^/]*$|\.(md|pdf|docx?|png|jpe?g|html?|xml|json|toml|ya?ml|py|cr\w+|hobo)$"
    # NEON and AmeriFlux put tables about the site beside those of readings.
    r"|(^|[/.])(variables|readme|sensor_positions|science_review_flags|categoricalCodes|validation|issueLog)[._]"
    r"|_BIF_",
    re.IGNORECASE,
)
_DATE = re.compile(r"(?<!\d)(19|20)\d\d([-_.]?)[01]\d(\2[0-3]\d([-_T ]?[0-2]\d([-_.]?[0-5]\d){1,2})?)?(?!\d)")
_SERIALS = re.compile(r"(LGR|SEN) S/N: \d+(, )?")  # Onset's loggers put their own in each heading
# NEON has a file for each place on a tower or in the soil and each interval, and only its name says which.
_NEON_PLACE = re.compile(r"NEON\.D\d\d\.\w+\.DP\d\.\d+\.\d+\.(\d{3}\.\d{3}\.\d{3})\.")
_SERIAL_DIGITS = 6  # among several numbers in a file's name, so long a one is no counter or year
_MOST_WARNINGS = 12


def is_table(name: str) -> bool:
    return _NO_TABLE.search(name) is None


def is_named_by_id(path: PurePosixPath, known: KnownIds) -> bool:
    return any(map(known.find, [_stem(path), *map(node_id_of, path.parts[:-1])]))


def folder_records(folder: Source, files: dict[str, bytes], naming: Naming) -> Records:
    """The rows of all files, which are taken out of `files` as they are read."""
    parts, others, warnings = list[Records](), list[str](), list[str]()
    bytes_left = MAX_FILE_BYTES
    for name, source in _sources(folder, files):
        if (bytes_left := bytes_left - len(source.content)) < 0:
            raise folder.error(f"its files come to more than the limit of {MAX_FILE_BYTES // 10**6} MB")
        if is_table(name) and (part := _file_records(source, PurePosixPath(name), naming)):
            warnings += (name + warning.removeprefix(source.path.name) for warning in source.warnings)
            parts.append(part)
        else:
            others.append(name)
    if not parts:
        held = f"no readings, in {some_of(others)}" if others else "no files"
        raise folder.error(f"holds {held}. It needs a table for each node, named like {naming.known.example}")
    if others:
        folder.warn(f"passed over what holds no node's readings: {some_of(others)}")
    folder.warnings.extend(warnings[:_MOST_WARNINGS])
    if len(warnings) > _MOST_WARNINGS:
        folder.warn(f"its files have {len(warnings) - _MOST_WARNINGS:,} more warnings")
    return merged(parts, folder)


def _sources(folder: Source, files: dict[str, bytes], nested: bool = False) -> Iterator[tuple[str, Source]]:
    """An archive among the files counts as a folder, since data portals give one for each site."""
    for name in sorted(files, key=_natural):
        path, content = folder.path / name, files.pop(name)
        source = unpacked(path, content, []) if is_table(name) else Source(path, b"", [])
        if not nested and (members := archive_files(source)) is not None:
            yield from ((f"{name}/{inner}", own) for inner, own in _sources(source, members, nested=True))
        else:
            yield name, source


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _file_records(source: Source, path: PurePosixPath, naming: Naming) -> Records | None:
    """None for what is not readings, such as notes or the positions."""
    known = naming.known
    try:
        table = scan_table(source, lambda cells: heads_log(cells) or naming.stated(cells) is not None)
    except InputError as error:
        if str(error).endswith(("is empty", "has no rows of data")):  # a logger that never started
            return None
        if node_of_file(source, path, None, known) is None and not re.search(rb"\d[-/:]\d", source.content):
            return None
        raise
    node = node_of_file(source, path, table.station, known)
    bare = not table.header_line and (node is None or len(table.columns) > 3)
    timed = any(map(holds_moments, table.columns)) or any(map(heads_time, filter(None, table.headings)))
    if node is None and not timed:
        return None
    if bare and (guess := guessed_headings(table, known)):
        return long_records(replace(table, headings=guess[0]), guess[1], known)
    may_be_long = table.header_line and (node is None or names_nodes(table, naming))
    if may_be_long and (index := node_column(table, naming)) is not None:
        return long_records(table, index, known)
    if sum(map(bool, map(known.find, table.headings))) > 1 and not is_named_by_id(path, known):
        raise source.error("has a column for each node. Join such tables into one file", table.header_line)
    records = logger_records(table, node or checked_id(_stem(path), source, 0))
    if place := _NEON_PLACE.match(path.name):
        return replace(records, value_headings=[f"{name} {place[1]}" for name in records.value_headings])
    return records


def names_nodes(table: ColumnTable, naming: Naming) -> bool:
    """In one node's file, only a column that is headed as the node's and holds ids overrules the name."""
    return naming.stated(table.headings) is not None or any(
        re.fullmatch(r"(node|mote|station|device|site)[ _]?(id)?", heading, re.IGNORECASE)
        and naming.known.find(column.cell(0))
        for heading, column in zip(table.headings, table.columns, strict=True)
    )


def logger_records(table: ColumnTable, node: str) -> Records:
    table = table.without(table.lone, "with only one cell", "has only one cell")
    if any(table.headings):
        headings = [_SERIALS.sub("", heading).removesuffix(" ()") for heading in table.headings]
    else:
        dated = list(map(holds_moments, table.columns))
        times = ["date", "time"] if dated[:2] == [True, True] else ["time"] * dated[0]
        headings = [*times, *(f"column {index + 1}" for index in range(len(times), len(dated)))]
    table = replace(table, headings=headings)
    return records_of(table, range(len(headings)), "node", Column.constant(node, len(table.lines)))


def _stem(path: PurePosixPath) -> str:
    return node_id_of(re.sub(_TABLE_SUFFIXES, "", path.name, flags=re.IGNORECASE))


def node_of_file(source: Source, path: PurePosixPath, station: str | None, known: KnownIds) -> str | None:
    """By the file's name, the station in its header, its folders, or last a part of its name."""
    stem = _stem(path)
    by_name = known.find(stem) or known.find(node_id_of(path.stem))
    by_station = known.find(station) if station else None
    if by_name and by_station and by_name != by_station:
        source.warn(f"read as node {shown(by_name)} by its name, though its header says {shown(by_station)}")
    by_folder = [known.find(node_id_of(part)) for part in path.parts[-2::-1]] if path.parts[1:] else []
    if by_name and by_folder and by_folder[0] not in (None, by_name):
        source.warn(
            f"read as node {shown(by_name)} by its name, though its folder says {shown(by_folder[0])}"
        )
    if node := by_name or by_station or next(filter(None, by_folder), None):
        return node
    # A serial number such as 20481533 may look like a date.
    stem = _DATE.sub(lambda date: date[0] if known.find(date[0][:8]) else "", stem).strip(" _.-")
    ends = [joint.start() for joint in re.finditer(r"[ _.-]+|$", stem)]
    if node := next(filter(None, (known.find(stem[:end]) for end in reversed(ends))), None):
        return node
    spans = [word.span() for word in re.finditer(r"[^ _.-]+", stem)]
    joined = {known.find(stem[start:end]) for (start, _), (_, end) in combinations(spans[:30], 2)} - {None}
    words = joined or {known.find(stem[start:end]) for start, end in spans} - {None}  # US-Ha1 is two words
    numbers = re.findall(r"(?<![^\W_])(?!CR\d)[^\W\d_]*(\d+)(?![^\W_])", stem)  # CR1000 is a logger's type
    if len(numbers) > 1:
        words = {word for word in words if word and (len(word) >= _SERIAL_DIGITS or not word.isdecimal())}
    elif numbers and not words:
        words = {known.find(numbers[0]) or known.find(numbers[0].lstrip("0"))}
    if len(words) == 1 and (node := words.pop()):
        if not re.match(r"NEON\.|(AMF|FLX)_", stem):  # these always have the site in their names
            source.warn(f"read as node {shown(node)}, by a part of its name")
        return node
    return None
