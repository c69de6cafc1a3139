"""Every reader takes a table as people save it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import openpyxl
import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.links import read_links
from motewalk.inputs.readers.positions import read_positions
from motewalk.inputs.readers.readings import read_readings

KNOWN = KnownIds(["Nœud", "007", "Hütte"])


def positions(path, warnings):
    return {station.name: station.point for station in read_positions(path, warnings).stations}


def links(path, warnings):
    return read_links(path, warnings).delivery


def readings(path, warnings):
    nodes = read_readings(path, warnings, KNOWN).nodes
    return {name: (node.ticks.tolist(), list(map(list, node.columns))) for name, node in nodes.items()}


SERIES = {"Nœud": ([0, 1], [["1.5", "-2.25"]]), "007": ([0, 1], [["3", "4.5"]])}
TABLES = {
    "positions": (
        positions,
        "id,x,y\nNœud,1.5,-2.25\n007,3,4.5\nHütte,0,7\n",
        {"Nœud": (1.5, -2.25, 0), "007": (3, 4.5, 0), "Hütte": (0, 7, 0)},
    ),
    "links": (
        links,
        "sender,receiver,pdr\nNœud,007,0.5\n007,Nœud,0.25\nHütte,007,1\n",
        {("Nœud", "007"): 0.5, ("007", "Nœud"): 0.25, ("Hütte", "007"): 1},
    ),
    "wide": (readings, "time,Nœud,007\n10,1.5,3\n20,-2.25,4.5\n", SERIES),
    "long": (readings, "time,node,value\n10,Nœud,1.5\n10,007,3\n20,Nœud,-2.25\n20,007,4.5\n", SERIES),
}


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def below_header(row):
    return lambda text: text.replace("\n", f"\n{row}\n", 1)


def as_workbook(text):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    sheet.append(["Survey"])
    for line in text.splitlines():
        cells = [
            float(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell for cell in line.split(",")
        ]
        sheet.append([None, *cells])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


SAVINGS = {
    "clean": str,
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "xlsx": as_workbook,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": by_line(lambda line: "".join(cell.rjust(10) for cell in line.split(","))),
    "bars": by_line(lambda line: f"| {line.replace(',', ' | ')} |"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": by_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "stated separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "capitals": lambda text: re.sub(r"^\w+", lambda word: word[0].upper(), text),
    "stray spaces": by_line(lambda line: f" {line.replace(',', ' , ')}\u00a0"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n"),
    "trailing separators": by_line(lambda line: line + ",,"),
    "title": lambda text: "Field survey 2024, north slope\nNodes: 3\n\n" + text,
    "comments": lambda text: "# made by hand\n" + below_header("# checked")(text),
    "footer": lambda text: text + "\nExported from the field database by Ana\n",
    "repeated header": lambda text: text + text.splitlines()[0],
    "units left blank": below_header(",-,-"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "typeset minus": lambda text: text.replace("-", "−"),
    "wide digits": lambda text: text.replace(".5", "．５"),
    "decomposed accents": lambda text: text.replace("ü", "u\u0308"),
    "ids guarded": lambda text: text.replace("007", '="007"'),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("table", TABLES)
def test_a_table_as_people_save_it_reads_like_the_clean_one(saved, table, saving):
    read, text, expected = TABLES[table]
    assert read(saved(SAVINGS[saving](text)), []) == expected


@pytest.mark.parametrize("table", TABLES)
def test_only_rows_that_are_passed_over_bring_a_warning(saved, table):
    read, text, _ = TABLES[table]
    warnings = []
    read(saved(text), warnings)
    assert warnings == []
    read(saved("A title\nand another\n" + text), warnings)
    assert len(warnings) == 1 and "passed over 2 rows" in warnings[0] and "line 1" in warnings[0]


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: "", "is empty"),
        (lambda text: text.splitlines()[0], "has no rows of data"),
        (lambda text: text + "1,2,3,4,5\n", r"line \d: has 5 cells, where the header has 3"),
        (below_header('"1,2,3'), "line 2: a quote opens here"),
        (lambda text: gzip.compress(text.encode())[:-12], "damaged or cut short"),
        (lambda text: as_workbook(text)[:500], "cannot be read as an xlsx workbook"),
        (lambda text: b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_spoiled_file_is_refused_by_name(saved, table, spoil, cause):
    read, text, _ = TABLES[table]
    with pytest.raises(InputError, match=f"input.csv.*{cause}"):
        read(saved(spoil(text)), [])


@pytest.mark.parametrize(
    ("content", "names", "said"),
    [
        ("id,x,y\nСтанция,1,2\nПеревал,3,4\n".encode("cp1251"), ["Станция", "Перевал"], "cp1251"),
        ("id,x,y\nNévé,1,2\n".encode() + "Hütte,3,4\n".encode("cp1252"), ["Névé", "Hütte"], "mixes"),
    ],
)
def test_a_guess_at_the_encoding_is_told(saved, content, names, said):
    warnings = []
    assert list(positions(saved(content), warnings)) == names
    assert said in warnings[0]


@pytest.mark.parametrize(
    ("rows", "x"),
    [
        ("a;1.250,5;2\n", 1250.5),
        ("a;1 250,5;2\n", 1250.5),
        ("a;1'250.5;2\n", 1250.5),
        ("a;1,250;2,5\n", 1.25),
        ("a;1.250;1.002.000\n", 1250),
        ("a;1,25E+03;2\n", 1250),
    ],
)
def test_the_rest_of_the_table_says_what_a_mark_means(saved, rows, x):
    assert positions(saved("id;x;y\n" + rows), [])["a"][0] == x


def test_a_number_that_could_be_a_thousand_times_more_is_refused(saved):
    with pytest.raises(InputError, match=r"line 2: .*could be 1\.250 or 1250"):
        positions(saved("id;x;y\na;1.250;2,5\n"), [])


def test_a_missing_file_is_named_with_its_nearest_neighbour(saved):
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'motes\.csv'"):
        positions(saved("", "motes.csv").with_name("mots.csv"), [])


def test_a_workbook_keeps_the_zeros_that_it_shows_and_hides_no_formula(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "x", "y"])
    book.active.append([7, 0.1 + 0.2, 2])
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert positions(tmp_path / "a.xlsx", []) == {"007": (0.3, 2, 0)}
    book.active["C2"] = "=B2*2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"line 2: y of node '007' is '=B2\*2'"):
        positions(tmp_path / "a.xlsx", [])


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize(("second", "told"), [(0, True), (12, False)])
def test_formulas_that_are_all_saved_as_zero_are_told(saved, second, told):
    book, plain = openpyxl.Workbook(), io.BytesIO()
    for row in (["id", "x", "y"], ["a", 1, 77], ["b", 2, 88]):
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].decode()
    for old, new in ((77, 0), (88, second)):
        sheet = sheet.replace(f"<v>{old}</v>", f"<f>B2+10</f><v>{new}</v>")
    warnings = []
    found = positions(saved(zipped(parts | {"xl/worksheets/sheet1.xml": sheet})), warnings)
    assert found == {"a": (1, 0, 0), "b": (2, second, 0)}
    assert any("saved with the value 0" in warning for warning in warnings) == told


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), "an OpenDocument file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "an .xls file"),
    ],
    ids=["ods", "xls"],
)
def test_a_format_that_is_not_read_is_named(saved, content, cause):
    with pytest.raises(InputError, match=f"input.csv: is {cause}"):
        positions(saved(content), [])
