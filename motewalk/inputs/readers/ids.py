"""Node ids in users' files: checking them, and matching those of one file to those of another."""

import re
from collections.abc import Iterable, Iterator

from motewalk.base.names import MAX_ID_BYTES, csv_cell, normal_id, shown
from motewalk.inputs.readers.files.source import Source

_WITH_AFFIXES = re.compile(
    r"((?:node|mote|sensor|station|id)[ _#-]?)?(.+?)(?:\.0)?", re.IGNORECASE | re.DOTALL
)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_QUANTITY = r"(?:t|v|rh|temp|temperature|hum|humidity|light|voltage|pressure|moisture|value|reading)"
_BESIDE_QUANTITY = tuple(
    re.compile(rule, re.IGNORECASE)
    for rule in (rf"{_QUANTITY}(?:[ _.:-]|(?=\d))(.+)", rf"(.+)[ _.:-]{_QUANTITY}")
)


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

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    @property
    def example(self) -> str:
        return shown(next(iter(self._ids)))

    def find(self, label: str) -> str | None:
        name = bare_id(label)
        if name in self._ids:
            return name
        spellings = [name]
        if stripped := _WITH_AFFIXES.fullmatch(name[:200]):
            spellings.append(stripped[2])
            if stripped[1]:  # node07 pads a number, but a bare 007 is an id of its own
                spellings.append(re.sub(r"^0+(?=\d)", "", stripped[2]))
        return next(filter(None, (self._by_folded.get(one.casefold()) for one in spellings)), None)

    def find_heading(self, heading: str) -> str | None:
        """A column's heading may also name the quantity and its unit: `temp_7`, `7 (°C)`."""
        if name := self.find(heading):
            return name
        label = _UNIT.sub("", heading[:200])
        labels = [label, *(match[1] for rule in _BESIDE_QUANTITY if (match := rule.fullmatch(label)))]
        return next(filter(None, map(self.find, labels)), None)
