"""GeoJSON points. A feature's id, storage, overflow and battery come from its properties."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from motewalk.base.names import shown
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.positions.degrees import look_like_degrees
from motewalk.inputs.readers.positions.formats.features import Feature, table_of_features
from motewalk.inputs.readers.tables.columns import ID_HEADINGS, find_columns
from motewalk.inputs.readers.tables.table import Table

_DEGREES = re.compile(r"CRS84|\b(4326|4979|4258|4269|4283)\b")
_SHAPES = ("linestring", "multilinestring", "polygon", "multipolygon", "geometrycollection")
_WEB_MERCATOR = re.compile(r"\b(3857|3785|900913|102100|102113)\b")


def is_geojson(value: object) -> bool:
    return _kind(value) in ("featurecollection", "feature", "point", "multipoint", *_SHAPES)


def table_of_geojson(source: Source, root: object, text: str) -> Table:
    features = _member(root, "features") if _kind(root) == "featurecollection" else [root]
    if not isinstance(features, list):
        raise source.error("is JSON, but not GeoJSON: it needs a FeatureCollection of points")
    # The parser keeps no lines, but features come in the order of the text.
    lines = _feature_lines(text, len(features))
    # Programs that export a table give each feature its row's number, which a property that names it beats.
    counted = all(cell_of(_member(feature, "id")) == str(row) for row, feature in enumerate(features))
    own_ids = {"id": ID_HEADINGS if counted else ("id",)}
    records, passed = [], []
    for line, feature in zip(lines, features, strict=True):
        points = _points(source, feature, line)
        if not points:
            passed.append(line)
        properties = _member(feature, "properties")
        record = dict(properties) if isinstance(properties, dict) else {}
        if _member(feature, "id") is not None and not find_columns(list(record), own_ids):
            record["id"] = _member(feature, "id")
        cells = {name: cell_of(value) for name, value in record.items()}
        records += [Feature(line, list(map(cell_of, point)), cells) for point in points]
    if passed:
        source.warn(f"passed over the features that are not points: {len(passed):,} of {len(features):,}")
    return table_of_features(source, records, _axes(source, root, records))


def _member(value: object, name: str) -> Any:
    members = value.items() if isinstance(value, dict) else ()
    return next((member for key, member in members if key.strip().lower() == name), None)


def _kind(value: object) -> str:
    return cell_of(_member(value, "type")).lower()


def cell_of(value: object) -> str:
    return "" if value is None else str(value).strip()


def _feature_lines(text: str, count: int) -> list[int]:
    lines, line, start = [], 1, 0
    for match in re.finditer(r'"type"\s*:\s*"Feature"', text, re.IGNORECASE):
        line += text.count("\n", start, match.start())
        start = match.start()
        lines.append(line)
    return lines if len(lines) == count else [0] * count


def _points(source: Source, feature: object, line: int) -> list[list[object]]:
    geometry = _member(feature, "geometry") if _kind(feature) in ("feature", "") else feature
    if not _kind(geometry):
        raise source.error("a feature has no geometry", line)
    if _kind(geometry) in _SHAPES:
        return []
    if _kind(geometry) not in ("point", "multipoint"):
        raise source.error(f"{shown(_member(geometry, 'type'))} is not a type of geometry", line)
    coordinates = _member(geometry, "coordinates")
    points = [coordinates] if _kind(geometry) == "point" else coordinates
    if not isinstance(points, list) or not all(isinstance(point, list) and point for point in points):
        raise source.error("a point needs coordinates such as [longitude, latitude]", line)
    return points


def _axes(source: Source, root: object, features: Sequence[Feature]) -> tuple[str, str]:
    """Files from before RFC 7946 may name a projection, or one of hundreds of national datums in degrees."""
    system = cell_of(_member(root, "crs"))
    if not system or _DEGREES.search(system):
        return "longitude", "latitude"
    if _WEB_MERCATOR.search(system):
        raise source.error("is in Web Mercator, which stretches distances. Export it in WGS 84")
    with suppress(ValueError, IndexError, OverflowError):  # reading the table names a bad coordinate
        if look_like_degrees([(float(one.point[0]), float(one.point[1])) for one in features]):
            source.warn("its crs is not WGS 84, but its coordinates look like degrees and were read as such")
            return "longitude", "latitude"
    source.warn("names a projection, so its coordinates were read as metres. If they are feet, export WGS 84")
    return "x (m)", "y (m)"
