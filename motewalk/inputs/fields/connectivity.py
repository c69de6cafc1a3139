"""The true links of a field: drawn, by range, by a path-loss model, or measured."""

import math
import random
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal
from itertools import starmap

from coordinator.mission.survey.topology import SeenLink, Topology
from motewalk.base.names import some_of
from motewalk.inputs.fields.geometry import connecting_range_m, pairs_within, parts_of
from motewalk.inputs.fields.node_list import NodeList
from motewalk.inputs.radio_model import RadioModel
from motewalk.inputs.readers.survey import Point
from motewalk.inputs.scenario.schema import Scenario
from motewalk.models.links import RadioLink
from motewalk.models.propagation import Pair, PathLoss
from node_agent.policy.links import USABLE_DELIVERY

_AREA_M2_PER_NODE = 20_000  # the paper's density: 50 nodes on a square kilometre
_MOST_DRAWS = 500
_MOST_DRAWN_NODES = 150_000  # over all draws, which keeps large fields near-linear

MapPoints = tuple[tuple[float, float], ...]


def topology_of(
    scenario: Scenario, node_list: NodeList, warnings: list[str], radio: RadioModel
) -> tuple[tuple[RadioLink, ...], MapPoints | None]:
    """The links, and the positions for a map."""
    if node_list.links is not None:
        links = tuple(map(radio.measured_link, node_list.links))
        _warn_of_one_way_parts(node_list, links, warnings)
        _warn_of_unused_links(scenario, node_list, links, warnings)
        return links, node_list.map_m
    points: Sequence[Point]
    if node_list.points_m is None:
        drawn, pairs, parts = _draw(scenario, node_list.range_m)
        points, map_m = drawn, drawn
    else:
        points, map_m = node_list.points_m, node_list.map_m or ()
        pairs = pairs_within(points, node_list.range_m)
        parts = parts_of(len(points), pairs)
    field = scenario.field
    if (least_db := radio.least_margin_db(field.shadowing_db)) is not None:
        loss = PathLoss(node_list.range_m, field.path_loss_exponent, field.shadowing_db or 0.0, scenario.seed)
        margins_db = loss.margins_db(pairs_within(points, loss.distance_m(least_db)))
        links = tuple(filter(None, starmap(radio.modelled_link, margins_db)))
        _warn_of_one_way_parts(node_list, links, warnings)
        return links, map_m
    if len(parts) > 1:
        needed_m = _rounded_up(connecting_range_m(points, parts))
        # A drawn field would be drawn anew at another range, but at worst it stops at this same draw.
        warnings.append(
            f"at a range of {node_list.range_m:g} m {_describe(node_list, parts)}; "
            f"field.range_m = {needed_m} would connect it"
        )
    return tuple(RadioLink(*pair) for pair in pairs), map_m


def drawn_points(scenario: Scenario, range_m: float) -> MapPoints:
    return _draw(scenario, range_m)[0]


def _draw(scenario: Scenario, range_m: float) -> tuple[MapPoints, list[Pair], list[list[int]]]:
    """The first connected draw, or failing that the one in the fewest parts."""
    count = scenario.field.nodes
    side_m = scenario.field.side_m or math.sqrt(count * _AREA_M2_PER_NODE)
    draw = random.Random(f"{scenario.seed}:positions").random

    def attempt() -> tuple[MapPoints, list[Pair], list[list[int]]]:
        points = tuple((side_m * draw(), side_m * draw()) for _ in range(count))
        pairs = pairs_within(points, range_m)
        return points, pairs, parts_of(count, pairs)

    best = attempt()
    for _ in range(min(_MOST_DRAWS, _MOST_DRAWN_NODES // count) - 1):
        if len(best[2]) == 1:
            break
        best = min(best, attempt(), key=lambda field: len(field[2]))
    return best


def _warn_of_one_way_parts(node_list: NodeList, links: Sequence[RadioLink], warnings: list[str]) -> None:
    both_ways = ((link.a, link.b, link.length_m) for link in links if link.delivery_ab and link.delivery_ba)
    parts = parts_of(len(node_list.stations), both_ways)
    if len(parts) > 1:
        warnings.append(f"over links that work both ways {_describe(node_list, parts)}")


def _warn_of_unused_links(
    scenario: Scenario, node_list: NodeList, links: Sequence[RadioLink], warnings: list[str]
) -> None:
    """Why a plan counts fewer links than the file lists."""
    clear = (1 - scenario.radio.loss) * (1 - scenario.radio.corrupt)
    both_ways = [link for link in links if link.delivery_ab and link.delivery_ba]
    seen = (SeenLink(k.a, k.b, k.length_m, k.delivery_ab * clear, k.delivery_ba * clear) for k in both_ways)
    used = Topology(range(1, len(node_list.stations) + 1), seen).links
    causes = {
        f"weak links, which deliver under {USABLE_DELIVERY:.0%} one way and join no parts": [
            link for link in both_ways if (link.a, link.b) not in used
        ],
        "links that work one way only": [k for k in links if bool(k.delivery_ab) != bool(k.delivery_ba)],
        "links too weak to deliver either way": [k for k in links if not (k.delivery_ab or k.delivery_ba)],
    }
    names = [station.name for station in node_list.stations]
    for cause, unused in causes.items():
        if unused:
            some = some_of((f"{names[link.a - 1]} - {names[link.b - 1]}" for link in unused), 3)
            warnings.append(f"left out of plans are {cause}: {len(unused):,} of {len(links):,} ({some})")


def _describe(node_list: NodeList, parts: Sequence[Sequence[int]]) -> str:
    outside = some_of(node_list.stations[address - 1].name for part in parts[1:] for address in part)
    return f"the field falls into {len(parts):,} parts (outside the largest: {outside})"


def _rounded_up(length_m: float) -> str:
    """Four digits that are enough. The first rounding drops the noise of floats."""
    return f"{Context(4, ROUND_CEILING).create_decimal(Decimal(f'{length_m:.13g}')).normalize():f}"
