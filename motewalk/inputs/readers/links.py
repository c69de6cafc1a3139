"""Measured links: a directed table of delivery ratios or gains, a K7 trace, or Cooja's edges."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from pathlib import Path
from statistics import fmean

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.cooja import COOJA_ROOTS, cooja_links
from motewalk.inputs.readers.files.single_file import open_single_file
from motewalk.inputs.readers.ids import KnownIds, checked_id
from motewalk.inputs.readers.limits import MAX_NODES
from motewalk.inputs.readers.link_columns import (
    DELIVERY,
    GAIN,
    LOSS,
    PATH_LOSS,
    RSSI,
    in_percent,
    is_links_header,
    link_columns,
)
from motewalk.inputs.readers.markup import is_xml, parse_xml
from motewalk.inputs.readers.tables.numerals import EITHER_MARK, is_gap
from motewalk.inputs.readers.tables.table import Table, read_table
from motewalk.inputs.readers.tables.workbook import is_workbook

_LEAST_RSSI_DBM = -127

Direction = tuple[str, str]
_Samples = dict[Direction, dict[str, list[float]]]  # by channel


@dataclass(frozen=True, slots=True)
class MeasuredLinks:
    ids: tuple[str, ...]  # in the order that they first appear
    delivery: Mapping[Direction, float]  # above 0
    gain_db: Mapping[Direction, float]
    rated: bool  # the file gives delivery ratios, so none need come from gains


def is_k7(text: str) -> bool:
    """A line of JSON, and then a table."""
    return re.match(r"\s*\{.*\}\s*\n\s*[\w\"]", text[:100_000]) is not None


def holds_links(text: str) -> bool:
    """A K7 trace or TOSSIM's gains, which no file of positions resembles."""
    return is_k7(text) or re.search(r"(?m)^ *gain[ \t]+\d+[ \t]+\d+[ \t]+-\d", text[:100_000]) is not None


def read_links(path: Path, warnings: list[str], known: KnownIds | None = None) -> MeasuredLinks:
    """With `known`, the ids of a positions file, rows about other nodes are passed over."""
    source = open_single_file(path, warnings)
    text = "" if is_workbook(source) else source.text()
    if is_xml(text):
        root = parse_xml(source, text)
        edges = cooja_links(source, root) if root.tag in COOJA_ROOTS else None
        if edges is None:
            raise source.error("is XML, but not a Cooja simulation whose radio medium has edges")
        return links_of_table(edges, known)
    trace = is_k7(text)
    if trace:
        text = re.sub(r"\{.*\}", "", text, count=1)
    return links_of_table(read_table(source, is_links_header, text, ragged=True), known, trace)


def links_of_table(table: Table, known: KnownIds | None, trace: bool = False) -> MeasuredLinks:
    table, columns = link_columns(table)
    source = table.source
    ids, samples = _samples(table, columns, known)
    ratios, gains = (samples.get(a) or samples.get(b, {}) for a, b in ((DELIVERY, LOSS), (GAIN, PATH_LOSS)))
    gains = gains or samples.get(RSSI, {})
    # Traces leave out a round in which nothing arrived, unless they are of the kind that writes zeros.
    zeros = any(0 in values for channels in ratios.values() for values in channels.values())
    delivery = _means(ratios, absent_is_zero=trace and not zeros)
    gain_db = {pair: fmean(chain(*channels.values())) for pair, channels in gains.items()}
    heard = delivery if ratios else gain_db
    if not heard:
        raise source.error("has no link with a delivery ratio above 0")
    if len(ids) > MAX_NODES:
        raise source.error(f"has more nodes than the limit of {MAX_NODES:,}")
    if all((receiver, sender) not in heard for sender, receiver in heard):
        raise source.error("gives no link in both directions. Acknowledgements need a row for the way back")
    if (
        DELIVERY in columns
        and in_percent(table.headings[columns[DELIVERY]])
        and max(delivery.values(), default=1) <= 0.01
    ):
        source.warn(
            "no link delivers over 1%. If the ratios run from 0 to 1, take the % out of their heading"
        )
    return MeasuredLinks(ids, delivery, gain_db, bool(ratios))


def _samples(
    table: Table, columns: dict[str, int], known: KnownIds | None
) -> tuple[tuple[str, ...], dict[str, _Samples]]:
    """The ids, and the samples of each measure. A loss is turned into its ratio or its gain."""
    source = table.source
    sender, receiver = columns["sender"], columns["receiver"]
    measures = {role: columns[role] for role in (DELIVERY, LOSS, GAIN, PATH_LOSS) if role in columns}
    ids: dict[str, str | None] = {}
    numbers: dict[tuple[str, str], float] = {}
    first_lines: dict[Direction, int] = {}
    samples: dict[str, _Samples] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    passed: dict[str, list[int]] = defaultdict(list)
    for line, cells in table.rows:
        given = [(role, cells[index]) for role, index in measures.items() if not is_gap(cells[index])]
        if not given:
            passed[f"with no {next(iter(measures))}"].append(line)
            continue
        if "time" in columns and not (cells[sender] and cells[receiver]):
            passed["that name no sender or no receiver"].append(line)
            continue
        for role, cell in given:
            if (role, cell) not in numbers:
                read = _ratio if role in (DELIVERY, LOSS) else _gain_db
                numbers[role, cell] = read(table, role, table.headings[measures[role]], cell, line)
        for label in (cells[sender], cells[receiver]):
            if label not in ids:
                ids[label] = known.find(label) if known else checked_id(label, source, line)
        a, b = ids[cells[sender]], ids[cells[receiver]]
        if a is None or b is None:
            passed[""].append(line)
            continue
        if a == b:
            passed["from a node to itself"].append(line)
            continue
        for role, cell in given:
            values = samples[role][a, b][cells[columns["channel"]] if "channel" in columns else ""]
            if values and "time" not in columns and values[0] != numbers[role, cell]:
                raise source.error(
                    f"the link from {shown(a)} to {shown(b)} is given twice, first on line "
                    f"{first_lines[a, b]}. Repeated measurements need a time column",
                    line,
                )
            first_lines.setdefault((a, b), line)
            values.append(numbers[role, cell])
            # A logger writes any filler where no frame arrived.
            if RSSI in columns and numbers[role, cell] and (dbm := _rssi_dbm(cells[columns[RSSI]])):
                samples[RSSI][a, b][""].append(dbm)
    strangers = some_of(label for label, name in ids.items() if name is None)
    if known and strangers and not samples:
        raise source.error(f"its nodes, {strangers}, have no positions. Those have ids like {known.example}")
    for why, lines in passed.items():
        source.pass_over(lines, why or f"about nodes with no position: {strangers}")
    return tuple(dict.fromkeys(name for name in ids.values() if name is not None)), samples


def _ratio(table: Table, role: str, heading: str, cell: str, line: int) -> float:
    ratio = Decimal(repr(table.number(cell.rstrip("% \u00a0"), EITHER_MARK, f"the {role}", line)))
    if percent := in_percent(heading) or cell.endswith("%"):
        ratio /= 100
    if not 0 <= ratio <= 1:
        hint = ""
        if ratio > 1 and role == LOSS and not percent:
            hint = f". Give {shown(heading)} its unit: loss (%) or loss (dB)"
        elif 1 < ratio <= 100 and not percent:
            hint = ". For percentages, head the column pdr (%)"
        raise table.source.error(f"the {role} is {shown(cell)}, outside 0 to 1{hint}", line)
    return float(1 - ratio if role == LOSS else ratio)


def _gain_db(table: Table, role: str, heading: str, cell: str, line: int) -> float:
    value = table.number(re.sub(r"(?i)dB$", "", cell).strip(), EITHER_MARK, f"the {role}", line)
    gain_db = value if role == GAIN else -value
    if gain_db > 0:
        cause = f"{shown(heading)} is {shown(cell)}, but a gain is at most 0 dB, and a path loss at least 0"
        raise table.source.error(cause, line)
    return gain_db


def _rssi_dbm(cell: str) -> float | None:
    """It stands for the gain, as if the sender had used 0 dBm. A register's raw value is passed over."""
    with suppress(ValueError):
        dbm = float(cell.lower().removesuffix("dbm").replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        return dbm if _LEAST_RSSI_DBM < dbm < 0 else None
    return None


def _means(samples: _Samples, absent_is_zero: bool) -> dict[Direction, float]:
    """The mean over time and channels. A sender's rounds on a channel are the most that anyone heard."""
    rounds: dict[str, dict[str, int]] = defaultdict(dict)
    for (sender, _), channels in samples.items():
        for channel, values in channels.items():
            rounds[sender][channel] = max(rounds[sender].get(channel, 0), len(values))
    delivery = {}
    for (sender, receiver), channels in samples.items():
        ratios = [ratio for values in channels.values() for ratio in values]
        if any(ratios):
            count = sum(rounds[sender].values()) if absent_is_zero else len(ratios)
            delivery[sender, receiver] = math.fsum(ratios) / count
    return delivery
