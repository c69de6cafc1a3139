"""Formats that are not read: how each is told from its first bytes, and how to convert it."""

import re
import shlex
from pathlib import PurePath

HEAD_BYTES = 2_000  # enough to tell any of them

_GDAL = (
    "Convert it with GDAL: `ogr2ogr -f GeoJSON -t_srs EPSG:4326 {stem}.geojson {file}` for points on a map, "
    "or else `ogr2ogr -f CSV -lco GEOMETRY=AS_XY {stem}.csv {file}`. Of several layers, name one at the end"
)
_SPREADSHEET = "Open it in a spreadsheet, and save it as xlsx or CSV"
_EXPORT = "Export it as CSV from the program that wrote it"


def _python(packages: str, code: str) -> str:
    program = f"import sys, {packages.split()[0]}; {code}"
    return f'After `pip install {packages}`, convert it: `python -c "{program}" {{file}} {{stem}}.csv`'


def _xml(root: bytes) -> bytes:
    return rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*+<(\w+:)?(?i:" + root + rb")[\s>]"


_XARRAY = _python("xarray netCDF4", "xarray.open_dataset(sys.argv[1]).to_dataframe().to_csv(sys.argv[2])")
_PANDAS = _python(
    "pandas pyarrow",
    "t = pandas.read_%s(sys.argv[1]); "
    "t.to_csv(sys.argv[2], index=any(t.index.names) or not t.index.dtype == int)",
)
_NUMPY = _python("numpy", "numpy.savetxt(sys.argv[2], numpy.load(sys.argv[1]), '%.15g', ',')")

# Marks that could begin a table's first heading are followed by a byte that no text holds.
_FORMATS = (
    (rb"SQLite format 3\0.{52}GP(KG|1[01])", "a GeoPackage", _GDAL),
    (
        rb"SQLite format 3\0",
        "an SQLite database",
        "List its tables with `sqlite3 {file} .tables`, and convert one: "
        '`sqlite3 -header -csv {file} "select * from TABLE" > {stem}.csv`',
    ),
    (rb"\0\0\x27\x0a\0{20}", "a shapefile", _GDAL),
    (rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\0\0.{29}[CNFDL]", "a shapefile's table (dBase)", _GDAL),
    (rb"(PROJ|GEOG)CR?S\[\"", "a shapefile's projection", _GDAL),
    (rb"fgb\x03fgb", "FlatGeobuf", _GDAL),
    (_xml(rb"FeatureCollection"), "GML", _GDAL),
    (rb"CDF[\x01\x02\x05]", "NetCDF", _XARRAY),
    (rb"\x89HDF\r\n\x1a\n", "NetCDF-4 or HDF5", _XARRAY),
    (rb"\x0e\x03\x13\x01", "HDF4", _EXPORT),
    (rb"GRIB...[\x01\x02]", "GRIB", "Convert it with ecCodes: `grib_get_data {file} > {stem}.txt`"),
    (rb"PAR1\x15", "Parquet", _PANDAS % "parquet"),
    (rb"ARROW1\0", "Arrow (Feather)", _PANDAS % "feather"),
    (rb"\x93NUMPY", "a NumPy array", _NUMPY),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Load it in MATLAB, and save it with writetable"),
    (rb"(RDX[23]\n)?X\n\0\0\0[\x02\x03]", "R data", "Load it in R, and save it with write.csv"),
    (
        _xml(rb"Body_xle"),
        "Solinst's XML (.xle)",
        "Open it in Solinst's Levelogger Software, and export its data as CSV",
    ),
    (rb'"TOB[123]",', "Campbell's binary table (TOB)", "Convert it to TOA5 with LoggerNet's CardConvert"),
    (rb"HOBO[^\n]{0,20}[\0-\x08]", "Onset's HOBO format", "Open it in HOBOware, and export its table as CSV"),
    (rb"TDSm.\0\0\0", "LabVIEW's TDMS", _EXPORT),
    (
        rb"\d{6}[DRQM][ \0].{12}[\x07\x08]|MS\x03",
        "miniSEED",
        "For positions, ask the data centre for StationXML. For samples, write them as a table with ObsPy",
    ),
    (rb"\xd0\xcf\x11\xe0", "an .xls file, or a workbook with a password", f"{_SPREADSHEET}, with none"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", _SPREADSHEET),
    (_xml(rb"Workbook"), "Excel's XML of 2003", _SPREADSHEET),
    (_xml(rb"html"), "a web page", f"If a download failed, fetch it again. {_SPREADSHEET} if it has a table"),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", "Export one of its tables as xlsx or CSV"),
    (rb"%PDF-\d", "a PDF", "Copy its table into a spreadsheet, and save that as xlsx or CSV"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "Unpack it: `7z x {file}`"),
    (rb"Rar!\x1a\x07", "a RAR archive", "Unpack it: `unrar x {file}`"),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", "Unpack it: `zstd -d {file}`"),
)


def why_unread(path: PurePath, content: bytes, archived: bool = False) -> str | None:
    """The format's name and the way to convert it, if it is one that is not read."""
    if path.suffix == ".gdbtable":  # these have no mark, and GDAL takes their folder
        return _cause("part of a file geodatabase", _GDAL, path.parent, archived)
    for mark, name, advice in _FORMATS:
        if re.match(mark, content[:HEAD_BYTES], re.DOTALL):
            part = name.startswith("a shapefile") and path.suffix.lower() in (".shx", ".prj", ".dbf")
            return _cause(name, advice, path.with_suffix(".shp") if part else path, archived)
    return None


def _cause(name: str, advice: str, path: PurePath, archived: bool) -> str:
    if packed := path.suffix.lower() in (".gz", ".bz2", ".xz"):
        path = path.with_suffix("")
    if packed or archived:
        advice = f"Unpack it first. {advice}"
    # The result must not overwrite a file that only has the wrong suffix.
    stem = path.name if path.suffix.lower() in (".csv", ".txt", ".geojson") else path.stem
    file, stem = (shlex.quote(f"./{one}" if one.startswith("-") else one) for one in (path.name, stem))
    return f"is {name}, which Motewalk does not read. {advice.format(file=file, stem=stem)}"
