"""Node ids in users' files: checking them, and matching those of one file to those of another."""

import re
from collections.abc import Iterable

from motewalk.names import MAX_ID_BYTES, csv_cell, normal_id, shown
from motewalk.readers.source import Source

_DRESSED = re.compile(r"(?:(?:node|mote|sensor|station|id)[ _#-]?)?(.+?)(?:\.0)?", re.IGNORECASE | re.DOTALL)


def bare_id(cell: str) -> str:
    """Without the guards that keep a spreadsheet from reading text as a number or a formula."""
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    elif cell.startswith("'") and (csv_cell(cell[1:]) == cell or cell[1:].isdecimal()):
        cell = cell[1:]
    return normal_id(cell.strip())


def checked_id(cell: str, source: Source, line: int) -> str:
    name = bare_id(cell)
    if not name:
        raise source.error("the node id is missing", line)
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise source.error(f"the node id {shown(name)} holds a control character", line)
    if len(name.encode()) > MAX_ID_BYTES:
        raise source.error(
            f"the node id {shown(name)} is longer than the limit of {MAX_ID_BYTES} bytes", line
        )
    return name


class KnownIds:
    """A label means the id that it is. Failing that, `MOTE_7` means the one id that is `mote_7` or `7`."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = dict.fromkeys(ids)
        self._by_folded: dict[str, str | None] = {}
        for name in self._ids:
            self._by_folded[name.casefold()] = None if name.casefold() in self._by_folded else name

    @property
    def example(self) -> str:
        return shown(next(iter(self._ids)))

    def find(self, label: str) -> str | None:
        name = bare_id(label)
        if name in self._ids:
            return name
        undressed = _DRESSED.fullmatch(name[:200])
        return self._by_folded.get(name.casefold()) or (
            undressed and self._by_folded.get(undressed[1].casefold())
        )
