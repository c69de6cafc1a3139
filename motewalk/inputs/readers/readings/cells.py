"""The cells of readings in their plain form: a number as Python reads it, "" for a gap, or text."""

from collections.abc import Iterator, Sequence

import numpy as np

from motewalk.base.names import some_of
from motewalk.inputs.readers.readings.column import Column
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable
from motewalk.inputs.readers.tables.numerals import AmbiguousNumber, Numerals, is_gap

_UNUSED = np.iinfo(np.int32).max


def plain_columns(table: ColumnTable, indexes: Sequence[int]) -> list[Column]:
    # The nodes of a wide table have most of their labels in common, so those are read once.
    cells, rows = Column.joined([table.columns[index] for index in indexes]), len(table.lines)
    first_lines = np.full(len(cells.cells.dictionary), _UNUSED, np.int32)
    for codes in cells.codes.reshape(-1, rows):
        np.minimum.at(first_lines, codes, table.lines)
    texts: list[tuple[int, str]] = []

    def labels() -> Iterator[tuple[str, int]]:
        """Those of rows that were passed over are taken as empty."""
        pairs = zip(cells.labels(), map(int, first_lines), strict=True)
        return ((cell if line < _UNUSED else "", line) for cell, line in pairs)

    def plain_labels() -> Iterator[str]:
        numerals = Numerals.of((cell for cell, _ in labels()), table.separator)
        for cell, line in labels():
            try:
                number = "" if is_gap(cell) else numerals.plain(cell)
            except AmbiguousNumber as error:
                raise table.source.error(str(error), line) from None
            if number is None:
                texts.append((line, cell))
            yield cell if number is None else number

    plain = cells.relabelled(plain_labels())
    if texts:
        texts.sort(key=lambda text: text[0])
        cells_shown = some_of((cell for _, cell in texts), 3)
        table.source.warn(f"kept as text what is not a number: {cells_shown} (first on line {texts[0][0]})")
    return [plain.take(slice(start, start + rows)) for start in range(0, len(plain), rows)]
