"""The rows of an xlsx workbook."""

import io
import warnings
import zipfile
from datetime import datetime, time
from typing import Any

from motewalk.base.errors import InputError
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_CELLS, MAX_FILE_BYTES
from motewalk.inputs.readers.tables.splitting import HeaderTest, Row


def is_workbook(source: Source) -> bool:
    return source.content.startswith(b"PK\3\4")


def workbook_rows(source: Source, is_header: HeaderTest) -> list[Row]:
    """The first visible sheet that has the header, or else the first that has anything."""
    try:
        sheets, only_zeros = _sheets(source)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part raises
        cause = (
            f"cannot be read as an xlsx workbook ({error!s:.80}). Save it as xlsx or CSV, with no password"
        )
        raise source.error(cause) from None
    headed = (name for name, rows in sheets.items() if any(is_header(cells) for _, cells in rows[:40]))
    chosen = next(headed, next(iter(sheets), ""))
    if len(sheets) > 1:
        source.warn(f"read the sheet {chosen!r} and passed over {len(sheets) - 1} more")
    if only_zeros.get(chosen):  # as XlsxWriter, and so pandas, leaves them
        source.warn(
            "all its formulas are saved with the value 0. Recalculate it in a spreadsheet, and save it"
        )
    return sheets.get(chosen, [])


def _sheets(source: Source) -> tuple[dict[str, list[Row]], dict[str, bool]]:
    """The rows of each sheet, and for those with formulas, whether all of them came to 0."""
    import openpyxl  # it parses with defusedxml, where that is installed

    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise source.error(f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")
    sheets: dict[str, list[Row]] = {}
    only_zeros: dict[str, bool] = {}
    cells_left = MAX_CELLS
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs state them wrongly
            twin.reset_dimensions()
            for line, (row, written) in enumerate(zip(sheet.rows, twin.values, strict=True), 1):
                cells_left -= len(row) + 1
                if cells_left < 0:
                    raise source.too_many_cells()
                cells = [_text(cell, formula) for cell, formula in zip(row, written, strict=True)]
                if results := [
                    one.value for one, text in zip(row, written, strict=True) if one.value != text
                ]:
                    only_zeros[sheet.title] = only_zeros.get(sheet.title, True) and set(results) == {0}
                if any(cells):
                    sheets.setdefault(sheet.title, []).append((line, cells))
    return sheets, only_zeros


def _text(cell: Any, formula: object) -> str:
    """A formula that was never worked out stays as its text, so that it is not taken for an empty cell."""
    value = formula if cell.value is None and cell.data_type != "str" else cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return str(
            value.date() if value.time() == time() and "h" not in cell.number_format.lower() else value
        )
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == int(value) and set(cell.number_format) == {"0"}:
            return str(int(value)).zfill(len(cell.number_format))  # 7 shown as 007
        return str(value) if isinstance(value, int) else f"{value:.15g}"
    return str(value).strip()
