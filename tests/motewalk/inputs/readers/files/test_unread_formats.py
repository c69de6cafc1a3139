import gzip
import io
import re
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import numpy as np
import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.links import read_links
from motewalk.inputs.readers.positions import read_positions
from motewalk.inputs.readers.readings import read_readings
from motewalk.inputs.scenario import load_scenario


def geopackage():
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("PRAGMA application_id = 0x47504B47; CREATE TABLE gpkg_contents (name)")
        return database.serialize()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def readings(path, warnings):
    return read_readings(path, warnings, KnownIds("AB"))


NETCDF = b"CDF\x01" + bytes(28)
LOG = "time,temp\n2024-05-01 00:00,1.5\n2024-05-01 01:00,2.5\n"
SAMPLES = {
    "GeoPackage.*ogr2ogr": geopackage(),
    "shapefile.*ogr2ogr": (9994).to_bytes(4) + bytes(96),
    "NetCDF,.*xarray": NETCDF,
    "NetCDF-4.*xarray": b"\x89HDF\r\n\x1a\n" + bytes(40),
    "Parquet.*pandas": b"PAR1\x15\x04" + bytes(9),
    "Solinst.*Levelogger": b'<?xml version="1.0" ?>\r\n<Body_xle>\r\n<Unit>\xb0C</Unit></Body_xle>',
    "Campbell.*CardConvert": b'"TOB1","A","CR1000"\r\n\0\1\2',
    r"\.xls file.*spreadsheet": b"\xd0\xcf\x11\xe0" + bytes(60),
    "web page": b"<!DOCTYPE html>\n<html lang=en><p>Not found",
}


@pytest.mark.parametrize("cause", SAMPLES)
@pytest.mark.parametrize("reader", [read_positions, read_links, readings, load_scenario])
@pytest.mark.parametrize("packing", ["bare", "gzip", "zip", "folder"])
def test_a_format_is_named_by_its_content(tmp_path, saved, cause, reader, packing):
    content = SAMPLES[cause]
    packed = {"gzip": gzip.compress(content), "zip": zipped({"README": "Ours", "in/A.dat": content})}
    path = saved(packed.get(packing, content), "A.dat")
    with pytest.raises(InputError, match=cause):
        reader(tmp_path if packing == "folder" else path, [])


def test_a_node_whose_only_log_is_not_read_is_refused(tmp_path, saved):
    saved(LOG, "A.csv")
    saved(NETCDF, "A.nc")
    saved(geopackage(), "stations.gpkg")
    warnings = []
    assert list(readings(tmp_path, warnings).nodes) == ["A"]
    assert re.search("passed over 'A.nc', 'stations.gpkg'.*is NetCDF", warnings[-1])
    saved(gzip.compress(NETCDF), "B_2024.nc.gz")
    with pytest.raises(InputError, match=r"B_2024\.nc\.gz: is NetCDF.*Unpack it first"):
        readings(tmp_path, [])


@pytest.mark.parametrize("heading", ["CDF", "HOBO", "PAR1", "GRIB", "ARROW1", "TDSm"])
def test_a_heading_is_no_formats_mark(read, heading):
    assert len(read(f"{heading},x,y\na,0,0\nb,1,1\n").stations) == 2


def test_the_only_file_of_an_archive_is_read(read):
    assert len(read(zipped({"site/nodes.csv": "id,x,y\na,0,0\nb,1,1\n"})).stations) == 2
    with pytest.raises(InputError, match=r"archive of 'a\.csv', 'b\.csv', where one file is needed"):
        read(zipped({"a.csv": "", "b.csv": ""}))


def test_the_advised_command_works_whatever_the_name(tmp_path):
    path = tmp_path / "-it's $HOME {x}.npy"
    np.save(path, [[1, 0.5, 2], [2, 7, 2]])
    with pytest.raises(InputError) as refusal:
        read_positions(path, [])
    command = re.search("`python (.*)`", str(refusal.value))[1]
    subprocess.run(f"{sys.executable} {command}", shell=True, cwd=tmp_path, check=True)
    stations = read_positions(path.with_suffix(".csv"), []).stations
    assert [station.point for station in stations] == [(0.5, 2, 0), (7, 2, 0)]
