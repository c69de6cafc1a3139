"""Positions from a table."""

import csv
from pathlib import Path

from motewalk.readers.source import open_source
from motewalk.readers.survey import Station, Survey
from motewalk.scenario.keys import storage_size


def read_positions(path: Path, warnings: list[str]) -> Survey:
    source = open_source(path, warnings)
    stations = []
    for line, row in enumerate(csv.DictReader(source.text().splitlines()), 2):
        try:
            point = (float(row["x"]), float(row["y"]), float(row.get("z") or 0))
            sizes = [storage_size(row[key]) if row.get(key) else None for key in ("storage", "overflow")]
            battery_j = float(row["battery_j"]) if row.get("battery_j") else None
            stations.append(Station(row["id"], point, sizes[0], sizes[1], battery_j))
        except (KeyError, TypeError, ValueError) as error:
            raise source.error(f"needs id, x and y ({error})", line) from None
    return Survey(tuple(stations))
