"""Which column of a table of links gives what. Matrices, counts and TOSSIM's lines become such tables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.tables.columns import bears_on_radio, find_columns, heading_words, split_heading
from motewalk.inputs.readers.tables.numerals import EITHER_MARK, is_gap
from motewalk.inputs.readers.tables.table import Table

DELIVERY, LOSS, GAIN, PATH_LOSS = "delivery ratio", "loss ratio", "gain", "path loss"
RSSI = "RSSI"


def _end_headings(*words: str) -> tuple[str, ...]:
    return tuple(word + tail for word in words for tail in ("", "id", "nodeid", "moteid", "mac", "addr"))


_VOCABULARY = {
    "sender": _end_headings("sender", "src", "source", "from", "tx", "transmitter"),
    "receiver": _end_headings("receiver", "dst", "destination", "dest", "to", "rx", "target"),
    "channel": ("channel",),
    "time": ("datetime", "time", "timestamp", "date", "epoch"),
}
_DELIVERY = (
    "pdr", "prr", "deliveryratio", "packetdeliveryratio", "delivery", "deliveryrate", "probability",
    "prob", "ratio", "receptionratio", "successratio", "successrate", "success", "linkquality",
    "quality", "p", "weight",
)  # fmt: skip
_RSSI = ("meanrssi", "rssimean", "avgrssi", "rssiavg", "averagerssi", "rssi", "rssidbm", "meanrssidbm")
_VAGUE = ("probability", "prob", "ratio", "p", "weight")
_PERCENT = ("%", "pct", "percent")
_GAIN = re.compile(r"(link|path|channel|mean|avg)?gain(db)?")
_PATH_LOSS = re.compile(r"(mean|avg)?((pathloss|attenuation)(db)?|(loss|pl)db)")
_LOSS_WORD = re.compile(
    r"(p|packet|frame)?(loss|lost|drop|error|err|fail|outage|miss)(es|s|ped|ed|ure)?(rate|ratio)?"
)
_NOT_A_RATIO = frozenset(["bit", "count", "db", "m", "path", "std", "return"])
_COUNTS = {
    "sent": ("sent", "txcount", "packetssent", "sentpackets", "txpackets"),
    "received": ("received", "rxcount", "packetsreceived", "receivedpackets", "rxpackets"),
    "lost": ("lost", "packetslost", "lostpackets", "dropped"),
}


def is_links_header(cells: Sequence[str]) -> bool:
    return find_columns(cells, _VOCABULARY).keys() >= {"sender", "receiver"}


def in_percent(heading: str) -> bool:
    return split_heading(heading)[1] in _PERCENT or "%" in heading


def link_columns(table: Table) -> tuple[Table, dict[str, int]]:
    """A row for each link, and its columns by role: the two ends, and a ratio or a gain or both."""
    table = _from_counts(_from_matrix(_from_bare_matrix(_from_tossim(table))))
    if len(table.headings) == 3 and not table.header_line:
        table = replace(table, headings=["sender", "receiver", _unnamed_measure(table)])
    elif not table.header_line:
        table = _with_guessed_headings(table)
    columns, measures = table.columns(_VOCABULARY), _measures(table)
    ends = {"sender": 0, "receiver": 1}
    if len(table.headings) == 3 and list(measures.values()) == [2] and columns.items() <= ends.items():
        columns = ends
    if not measures or not columns.keys() >= ends.keys():
        found = some_of(table.headings, 8) if table.header_line else f"{len(table.headings)} and no header"
        cause = f"needs the columns sender, receiver and pdr (the delivery ratio) or gain_db, but has {found}"
        if not table.header_line:
            cause += ". Add a header"
        if "rssi" in found.lower():
            cause += ". The gain is the RSSI less the sender's dBm"
        raise table.source.error(cause, table.header_line or table.rows[0][0])
    if measures.keys().isdisjoint((GAIN, PATH_LOSS)):
        measures |= table.columns({RSSI: _RSSI})
    columns |= measures
    spare = (heading for index, heading in enumerate(table.headings) if index not in columns.values())
    if unused := some_of(filter(bears_on_radio, spare), 12):
        used = some_of(table.headings[index] for index in measures.values())
        table.source.warn(f"not read: {unused}. Links are judged by {used}")
    return table, columns


def _measure_of(heading: str) -> str | None:
    """What is in brackets counts too: `P(loss)` is no delivery ratio."""
    words = heading_words(heading)
    if _GAIN.fullmatch("".join(words)):
        return GAIN
    if _PATH_LOSS.fullmatch("".join(words)):
        return PATH_LOSS
    says_loss = any(map(_LOSS_WORD.fullmatch, words)) or split_heading(heading)[0] in ("per", "plr", "fer")
    if "".join(words) in ("error", "err"):  # of a measurement, as likely as of frames
        return None
    if says_loss and "1" not in words and "no" not in words:  # `pdr (1 - loss)` is a delivery ratio
        return LOSS if _NOT_A_RATIO.isdisjoint(words) else None
    return DELIVERY if find_columns([heading], {DELIVERY: _DELIVERY}) else None


def _measures(table: Table) -> dict[str, int]:
    """At most one ratio and one gain."""
    kinds = list(map(_measure_of, table.headings))
    found = {kind: index for index, kind in reversed(list(enumerate(kinds))) if kind}
    if DELIVERY in found:
        headings = [own if kind == DELIVERY else "" for own, kind in zip(table.headings, kinds, strict=True)]
        found |= replace(table, headings=headings).columns({DELIVERY: _DELIVERY})
        heading = table.headings[found[DELIVERY]]
        name, unit = split_heading(heading)
        if name not in _VAGUE or re.search("succ|deliv|rec|rx", unit):
            found.pop(LOSS, None)
        elif LOSS in found:
            del found[DELIVERY]
            table.source.warn(
                f"not read: {shown(heading)}, since {shown(table.headings[found[LOSS]])} is a loss"
            )
        else:
            table.source.warn(
                f"{shown(heading)} was read as the share of frames that arrive. Head it pdr or loss"
            )
    if GAIN in found:
        found.pop(PATH_LOSS, None)
    return found


def _unnamed_measure(table: Table) -> str:
    """No ratio is below 0, and no gain is above it."""
    cells = {cells[2] for _, cells in table.rows if not is_gap(cells[2])}
    negative = all(re.fullmatch(r"[-−]\d.*|0([.,]0*)?", cell) for cell in cells)
    if negative and any(re.match(r"[-−][1-9]\d", cell) for cell in cells):
        table.source.warn("its values are negative, so they were read as gains in dB")
        return "gain_db"
    return "pdr"


def _with_guessed_headings(table: Table) -> Table:
    """The ends are the first two neighbouring columns that share ids, and a ratio follows them somewhere."""
    values = [{cells[index] for _, cells in table.rows} for index in range(len(table.headings))]
    for sender, receiver in pairwise(range(len(values))):
        distinct = sum(cells[sender] != cells[receiver] for _, cells in table.rows)
        if 2 * len(values[sender] & values[receiver]) > len(values[sender]) and 2 * distinct >= len(
            table.rows
        ):
            break
    else:
        return table
    ratios = [index for index in range(receiver + 1, len(values)) if _are_ratios(values[index])]
    if not ratios:
        return table
    ratio = min(ratios, key=lambda index: values[index] <= {"0", "1"})  # such a column may be a flag
    table.source.warn(
        f"has no header, so columns {sender + 1}, {receiver + 1} and {ratio + 1} were read as sender, "
        "receiver and pdr, and the others not at all. If that is wrong, add a header"
    )
    roles = {sender: "sender", receiver: "receiver", ratio: "pdr"}
    return replace(table, headings=[roles.get(index, "") for index in range(len(values))])


def _are_ratios(cells: Iterable[str]) -> bool:
    """A cell that is no number does not count here, so that reading the column names it."""
    plain = ((EITHER_MARK.plain(cell.rstrip("% ")), cell.endswith("%")) for cell in cells)
    ratios = [float(number) / (100 if percent else 1) for number, percent in plain if number]
    return any(ratios) and all(0 <= ratio <= 1 for ratio in ratios)


def _from_bare_matrix(table: Table) -> Table:
    """A square of ratios with no ids, as a program saves an array."""
    rows = [cells for _, cells in table.rows]
    if table.header_line or len(rows) != len(table.headings) or len(rows) < 3:
        return table
    if len({cells[index] for index, cells in enumerate(rows)}) > 1 or not _are_ratios(chain(*rows)):
        return table
    table.source.warn(
        "has no header, so it was read as a matrix of ratios, with a row for each sender from 1"
    )
    ids = [str(number) for number in range(1, len(rows) + 1)]
    named = [(line, [name, *cells]) for name, (line, cells) in zip(ids, table.rows, strict=True)]
    return Table(table.source, ["pdr", *ids], named[0][0], named)


def _from_tossim(table: Table) -> Table:
    """`gain sender receiver dB`, and `noise node floor deviation`."""
    kinds = [cells[0].lower() for _, cells in table.rows]
    if len(table.headings) < 4 or "gain" not in kinds or is_links_header(table.headings):
        return table
    rows = []
    for kind, (line, cells) in zip(kinds, table.rows, strict=True):
        if kind == "gain":
            rows.append((line, cells[1:4]))
        elif kind != "noise":
            raise table.source.error(f"starts with {shown(cells[0])}, where TOSSIM has gain or noise", line)
    if "noise" in kinds:
        table.source.warn("its noise lines are not read: all nodes have the same noise floor")
    return Table(table.source, ["sender", "receiver", "gain_db"], rows[0][0], rows)


def _from_matrix(table: Table) -> Table:
    """A row for each sender and a column for each receiver. The corner may say what the cells are."""
    rows = [(table.header_line, table.headings), *table.rows] if table.header_line else table.rows
    corner, *receivers = rows[0][1]
    if len(rows) < 3 or sorted(receivers) != sorted(cells[0] for _, cells in rows[1:]):
        return table
    if corner in receivers:  # no corner, but the first of a few links
        return table
    links = [
        (line, [cells[0], receiver, cell])
        for line, cells in rows[1:]
        for receiver, cell in zip(receivers, cells[1:], strict=True)
        if receiver != cells[0] and not is_gap(cell)
    ]
    listed = Table(table.source, ["sender", "receiver", corner], rows[0][0], links)
    if not _measure_of(corner):
        listed.headings[2] = _unnamed_measure(listed)
    return listed


def _from_counts(table: Table) -> Table:
    """Packets sent, and received or lost, as a column of ratios."""
    counts = table.columns(_COUNTS)
    outcome = "received" if "received" in counts else "lost"
    if not counts.keys() >= {"sent", outcome} or DELIVERY in map(_measure_of, table.headings):
        return table
    numerals = table.numerals(counts.values())
    rows = []
    for line, cells in table.rows:
        sent, part = (table.number(cells[counts[role]], numerals, role, line) for role in ("sent", outcome))
        received = part if outcome == "received" else sent - part
        if not 0 <= received <= sent:
            raise table.source.error(f"{received:g} packets cannot arrive of {sent:g} sent", line)
        rows.append((line, [*cells, repr(received / sent) if sent else ""]))
    headings = ["" if index in counts.values() else own for index, own in enumerate(table.headings)]
    return Table(table.source, [*headings, "pdr"], table.header_line, rows)
