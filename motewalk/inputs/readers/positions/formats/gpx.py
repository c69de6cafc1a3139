"""The waypoints of a GPX file, or failing those the points of its routes."""

from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.markup import Element
from motewalk.inputs.readers.positions.formats.features import Feature, make_names_distinct, table_of_features
from motewalk.inputs.readers.tables.table import Table


def table_of_gpx(source: Source, root: Element) -> Table:
    on_routes, on_tracks = list(root.below("rtept")), list(root.below("trkpt"))
    points = root.all("wpt") or on_routes
    if not points:
        raise source.error("has no waypoints. A track is a walk, so mark each node as a waypoint")
    if passed := len(root.all("wpt")) + len(on_routes) + len(on_tracks) - len(points):
        source.warn(f"passed over the points of its tracks and routes: {passed:,}")
    features = [
        Feature(
            point.line,
            [*(point.attributes.get(axis, "").strip() for axis in ("lon", "lat")), point.text_of("ele")],
            _properties(point),
        )
        for point in points
    ]
    make_names_distinct(source, features)
    return table_of_features(source, features)


def _properties(point: Element) -> dict[str, str]:
    extended = {child.tag: child.text for group in point.all("extensions") for child in group.children}
    return extended | {tag: " ".join(point.text_of(tag).split()) for tag in ("name", "cmt", "desc")}
