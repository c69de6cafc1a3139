import gzip
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers import limits
from motewalk.inputs.readers.files.source import open_source
from motewalk.inputs.readers.positions import read_positions

ENTITY = '<!DOCTYPE d [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


def test_a_file_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MB"):
        read_positions(tmp_path / "huge.csv", [])


def test_unpacking_stops_at_the_limit(saved):
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        open_source(saved(gzip.compress(bytes(1_000_001))), [], 1_000_000)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: "[" * 100_000, "nested deeper than the limit of 64"),
        (lambda: "<a>" * 100_000, "nested deeper than the limit of 64"),
        (lambda: "\n" * (limits.MAX_LINES + 1), "more lines than the limit"),
        (lambda: "1,2\n" * 3 * limits.MAX_NODES, "at most 1,000,000 nodes"),
        (lambda: "1 " * limits.MAX_ROW_CHARACTERS, "a line longer than the limit"),
        (lambda: f"{ENTITY}<graphml>&b;</graphml>", "entities are not expanded"),
        (lambda: '<!DOCTYPE d [<!ENTITY a SYSTEM "input.csv">]><simconf>&a;</simconf>', "entities are not"),
    ],
)
def test_input_beyond_a_limit_is_refused(saved, make, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(saved(make()), [])


@pytest.mark.parametrize(
    ("limit", "cause"),
    [("MAX_FILE_BYTES", "unpacks to more"), ("MAX_CELLS", "more cells")],
)
def test_a_workbook_is_held_to_the_limits(saved, monkeypatch, limit, cause):
    monkeypatch.setattr(f"motewalk.inputs.readers.tables.workbook.{limit}", 5)
    with pytest.raises(InputError, match=cause):
        read_positions(saved(workbook()), [])


def test_entities_in_a_workbook_are_not_expanded(saved):
    def with_entity(part):
        return ENTITY.encode() + part.replace(b">1<", b">&b;<")

    with pytest.raises(InputError, match="cannot be read as an xlsx workbook"):
        read_positions(saved(workbook(with_entity)), [])


def workbook(change_sheet=bytes):
    book, plain, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["id", "x", "y"])
    book.active.append(["a", 1, 2])
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, change_sheet(part) if name.endswith("sheet1.xml") else part)
    return changed.getvalue()


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[4] / "docs" / "inputs.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            spellings = (f" {value:,.0f} ", f" {value / 1e6:,.0f} MB", f" {value / 1e9:,.0f} GB")
            assert any(spelling in manual for spelling in spellings), name
