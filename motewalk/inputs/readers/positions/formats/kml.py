"""The placemarks of a KML file, bare or zipped as KMZ."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import unquote

from motewalk.base.names import some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_FILE_BYTES
from motewalk.inputs.readers.markup import Element, parse_xml
from motewalk.inputs.readers.positions.formats.features import Feature, make_names_distinct, table_of_features
from motewalk.inputs.readers.tables.columns import ID_HEADINGS, find_columns
from motewalk.inputs.readers.tables.table import Table

_DOCUMENT = re.compile(r"(^|/)(?!\._)[^/]*\.kml$", re.IGNORECASE)
_ABSOLUTE, _ABOVE_GROUND = "absolute", "relativetoground"


def kmz_documents(source: Source) -> dict[str, bytes]:
    """By their paths in the archive. A file that is no KMZ has none."""
    if not source.content.startswith(b"PK\3\4") or not re.search(rb"(?i)\.kml", source.content):
        return {}
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            members = [member for member in archive.infolist() if _DOCUMENT.search(member.filename)]
            if sum(member.file_size for member in members) <= MAX_FILE_BYTES:
                return {member.filename: archive.read(member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise source.error(f"cannot be read as KMZ ({error!s:.80})") from None
    raise source.error(f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB")


def table_of_kmz(source: Source, documents: dict[str, bytes]) -> Table:
    """The main document, and those in the archive that it links to: GDAL writes one for each layer."""
    main = min(documents, key=lambda name: (name.count("/"), name.lower() != "doc.kml"))
    reached, unread = [main], {name: None for name in documents if name != main}
    roots, links_out = [], False
    for name in reached:
        document = replace(source, path=source.path / name, content=documents[name])
        roots.append(parse_xml(document, document.text()))
        for link in roots[-1].below("networklink"):
            href = next((href.text for href in link.below("href")), "")
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), href))
            target = path if path in documents else unquote(path)
            links_out |= target not in documents
            if target in unread:
                reached.append(target)
                del unread[target]
    if unread:
        source.warn(f"read {main!r} and passed over {some_of(unread)}")
    return _table(source, [placemark for root in roots for placemark in root.below("placemark")], links_out)


def table_of_kml(source: Source, root: Element) -> Table:
    return _table(source, list(root.below("placemark")), links_out=any(root.below("networklink")))


def _table(source: Source, placemarks: Sequence[Element], links_out: bool) -> Table:
    pins = [(placemark, point) for placemark in placemarks for point in placemark.below("point")]
    features = [Feature(pin.line, _coordinates(source, point), _properties(pin)) for pin, point in pins]
    if shapes := sum(not any(placemark.below("point")) for placemark in placemarks):
        source.warn(f"passed over the placemarks that are not points: {shapes:,} of {len(placemarks):,}")
    if links_out:
        if not features:
            raise source.error("has no points, only a link to another file. Export the data itself")
        source.warn("its links to other files are not followed")
    if {_altitude_mode(point) == _ABOVE_GROUND for _, point in pins} == {True, False}:
        source.warn("only some heights are above the ground, so heights are not used")
        features = [replace(feature, point=feature.point[:2]) for feature in features]
    headings = list({name for feature in features for name in feature.properties})
    if not find_columns(headings, {"id": ID_HEADINGS}):  # GDAL moves a field `id` into this attribute
        for feature, (placemark, _) in zip(features, pins, strict=True):
            feature.properties["name"] = placemark.attributes.get("id", "")
    make_names_distinct(source, features)
    return table_of_features(source, features)


def _altitude_mode(point: Element) -> str:
    return point.text_of("altitudemode").lower()


def _coordinates(source: Source, point: Element) -> list[str]:
    parts = [part.strip() for part in point.text_of("coordinates").split(",")]
    if not 2 <= len(parts) <= 3:
        raise source.error("a point needs coordinates such as longitude,latitude,height", point.line)
    # A pin on the ground is saved with a height of 0, which is not sea level.
    grounded = _altitude_mode(point) not in (_ABSOLUTE, _ABOVE_GROUND)
    return parts[:2] if grounded and not "".join(parts[2:]).strip("-0.") else parts


def _properties(placemark: Element) -> dict[str, str]:
    found = {data.attributes.get("name", ""): data.text_of("value") for data in placemark.below("data")}
    found |= {data.attributes.get("name", ""): data.text for data in placemark.below("simpledata")}
    if name := " ".join(placemark.text_of("name").split()):
        found = {key: value for key, value in found.items() if key.lower() != "name"} | {"name": name}
    return found
