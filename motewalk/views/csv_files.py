"""Tables for spreadsheets and data frames, and a run's ledgers as such."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from motewalk.analysis.checker.promises import rows_of
from motewalk.base.atomic_write import atomic_write
from motewalk.base.names import csv_cell
from motewalk.record.records import Header
from motewalk.record.trace import Trace
from node_agent.energy import MOTE_PURPOSES, PURPOSES
from node_agent.protocol import Row
from node_agent.runtime.values import pack_value

WriteRow = Callable[[Mapping[str, Any]], None]
SHEET_FORMAT = 1
NODE_COLUMNS = (
    "id", "role", "state", "battery_j", "spent_j", *(f"{purpose}_j" for purpose in MOTE_PURPOSES),
    "capacity_bytes", "stored_bytes", "overflow_bytes", "at_risk_bytes", "left_j",
    *(f"{purpose}_j" for purpose in PURPOSES[len(MOTE_PURPOSES) :]), "duty_cycle", "lifetime_s",
    "collisions", "peak_ram_bytes",
)  # fmt: skip
BLOCK_COLUMNS = (
    "id",
    "state",
    "original_bytes",
    "bytes",
    "reference",
    "cause",
    "alone_bytes",
    "cut_into",
    "cuts_stored",
    "depth",
)
SENSED_COLUMNS = ("number", "sensed_s", "collected_s")


def write_sheet(
    path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]], versioned: bool = True
) -> None:
    with open_sheet(path, columns, versioned) as write_row:
        for row in rows:
            write_row(row)


@contextmanager
def open_sheet(path: Path, columns: Sequence[str], versioned: bool = True) -> Iterator[WriteRow]:
    """UTF-8, with an empty cell for what a row lacks. CSV has no place for a version but a column."""
    with atomic_write(path) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, *["format"] * versioned])

        def write_row(row: Mapping[str, Any]) -> None:
            cells = (csv_cell(cell) if isinstance(cell, str) else cell for cell in map(row.get, columns))
            writer.writerow([*cells, *[SHEET_FORMAT] * versioned])

        yield write_row


def blocks_sheet(folder: Path, header: Header) -> AbstractContextManager[WriteRow]:
    return open_sheet(folder / "blocks.csv", BLOCK_COLUMNS + (SENSED_COLUMNS if header.sensing else ()))


def energy_columns(energy_j: Mapping[str, float]) -> dict[str, float]:
    return {f"{purpose}_j": joules for purpose, joules in energy_j.items()}


def write_nodes(folder: Path, summary: Mapping[str, Any]) -> None:
    nodes = (node | energy_columns(node["energy_j"]) for node in summary["nodes"])
    write_sheet(folder / "nodes.csv", NODE_COLUMNS, nodes)


def write_records(folder: Path, trace: Trace) -> None:
    """What a user's protocol has recorded, with each node's id."""
    nodes = trace.header.nodes
    rows = (
        row._asdict() | {"node": nodes[row.node - 1].name, "value": value_text(row.value)}
        for row in rows_of(trace)
    )
    write_sheet(folder / "records.csv", Row._fields, rows, versioned=False)


def value_text(value: Any) -> Any:
    """Bytes are in hex, and collections in JSON."""

    def plain(item: Any) -> Any:
        if isinstance(item, bytes | bytearray):
            return item.hex()
        if isinstance(item, dict):
            return {str(plain(key)): plain(one) for key, one in item.items()}
        if isinstance(item, set | frozenset):
            item = sorted(item, key=pack_value)
        return [plain(one) for one in item] if isinstance(item, list | tuple) else item

    value = plain(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
