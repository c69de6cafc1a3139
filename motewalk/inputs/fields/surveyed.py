"""The nodes of a field that comes from users' files."""

import math
from dataclasses import replace
from pathlib import Path

from motewalk.inputs.fields.globe import in_space, seen_from_above
from motewalk.inputs.fields.node_list import NodeList
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.links import MeasuredLinks, links_of_table, read_links
from motewalk.inputs.readers.positions import read_positions
from motewalk.inputs.readers.survey import Station
from motewalk.inputs.scenario.schema import DEFAULT_RANGE_M, FieldSection
from motewalk.models.links import RadioLink
from motewalk.models.propagation import delivery_at


def from_positions(field: FieldSection, path: Path, warnings: list[str]) -> NodeList:
    survey = read_positions(path, warnings, field.id_column)
    points = tuple(station.point for station in survey.stations)
    if survey.geographic:
        points = tuple(map(in_space, points))
        map_m = seen_from_above(points)
    else:
        map_m = tuple((point[0], point[1]) for point in points)
    range_m = field.range_m or survey.range_m or DEFAULT_RANGE_M
    node_list = NodeList(survey.stations, str(path), range_m, points, map_m)
    known = KnownIds(station.name for station in survey.stations)
    if survey.links and (field.links or field.shadowing_db is not None):
        key = "field.links" if field.links else "field.shadowing_db"
        warnings.append(f"{path.name}: its own links are not used, since {key} is set")
    if field.links is not None:
        measured = read_links(field.links, warnings, known)
    elif survey.links and field.shadowing_db is None:
        measured = links_of_table(survey.links, known)
    else:
        return node_list
    links = _radio_links(node_list, measured)
    longest_m = max((link.length_m for link in links if link.delivery_ab or link.delivery_ba), default=0.0)
    if field.range_m is not None and field.range_m < longest_m:
        warnings.append(
            f"measured links reach {longest_m:.4g} m and are all kept; "
            f"field.range_m = {field.range_m:g} only sets what a broadcast costs"
        )
    return replace(node_list, links=links, range_m=field.range_m or longest_m or range_m)


def from_links(field: FieldSection, path: Path, warnings: list[str]) -> NodeList:
    """With no positions, every link is as long as the range: a radio that sends at one power."""
    measured = read_links(path, warnings)
    node_list = NodeList(tuple(map(Station, measured.ids)), str(path), field.range_m or DEFAULT_RANGE_M)
    return replace(node_list, links=_radio_links(node_list, measured))


def _radio_links(node_list: NodeList, measured: MeasuredLinks) -> tuple[RadioLink, ...]:
    addresses = {station.name: address for address, station in enumerate(node_list.stations, 1)}
    delivery = {(addresses[a], addresses[b]): ratio for (a, b), ratio in measured.delivery.items()}
    gain_db = {(addresses[a], addresses[b]): gain for (a, b), gain in measured.gain_db.items()}
    if not measured.rated:
        delivery = {pair: delivery_at(gain) for pair, gain in gain_db.items()}
    points = node_list.points_m
    return tuple(
        RadioLink(
            a,
            b,
            math.dist(points[a - 1], points[b - 1]) if points else node_list.range_m,
            delivery.get((a, b), 0.0),
            delivery.get((b, a), 0.0),
            gain_db.get((a, b)),
            gain_db.get((b, a)),
            measured.rated,
        )
        for a, b in sorted({(min(pair), max(pair)) for pair in delivery | gain_db})
    )
