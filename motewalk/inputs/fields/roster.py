"""Which nodes hold data, and what each mote is given."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from motewalk.base.errors import InputError
from motewalk.base.names import shown, some_of
from motewalk.base.units import size_text
from motewalk.inputs import battery_size
from motewalk.inputs.fields.blocks import FileBlocks, GeneratedBlocks, list_block_files
from motewalk.inputs.fields.node_list import NodeList
from motewalk.inputs.fields.recoding import measured_correlation, nearest_pairs, recoded_sizes, true_points
from motewalk.inputs.radio_model import platform_of, radio_model
from motewalk.inputs.readers.files.source import located
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.limits import MAX_PAYLOAD_BYTES
from motewalk.inputs.scenario.schema import DEFAULT_CORRELATION, Scenario
from motewalk.inputs.world import Mote, Roster
from node_agent.policy.ram import LEAST_WINDOWS_BYTES, Budget
from node_agent.policy.savings import ShrunkSize, as_written
from node_agent.store.forms import GENERAL_CODEC, first_form

if TYPE_CHECKING:
    from motewalk.inputs.readings.packing import FieldReadings

_DATA_PERCENT = 66
_ZSTD_BYTES = 353_000  # its compressor's context


@dataclass(frozen=True, slots=True)
class _Payload:
    sizes: dict[int, int]  # by address
    block_of: Callable[[int], bytes]
    correlation: float
    best_codec: str = "prefix"
    layout: bytes = b""
    readings: "FieldReadings | None" = None


def roster_of(scenario: Scenario, node_list: NodeList, warnings: list[str]) -> Roster:
    """Each data node has all its data as overflow. When that data appears is for the next step to say."""
    if scenario.data.files is not None:
        payload = _from_files(scenario, node_list, scenario.data.files, warnings)
    elif scenario.data.readings is not None:
        payload = _from_readings(scenario, node_list, scenario.data.readings, warnings)
    else:
        payload = _generated(scenario, node_list)
    external = set(scenario.field.external)
    platform, node = platform_of(scenario, warnings), scenario.node
    radio = radio_model(scenario, platform)
    volts, ram_bytes = radio.volts, node.ram or radio.ram_bytes
    full_j = battery_size.battery_j(node.battery, volts) if node.battery else node.battery_j
    codec = _codec(scenario, payload, Budget(ram_bytes, len(node_list.stations), GENERAL_CODEC), warnings)
    motes = []
    for address, station in enumerate(node_list.stations, 1):
        storage = scenario.node.storage if station.storage_bytes is None else station.storage_bytes
        own_j = station.battery_at(volts)
        battery_j = full_j if own_j is None else own_j
        size, foreign = payload.sizes.get(address, 0), station.name in external
        motes.append(Mote(address, station.name, storage, size, battery_j, foreign))
    return Roster(
        tuple(motes),
        payload.block_of,
        codec,
        ShrunkSize(float(payload.correlation)),
        payload.correlation,
        node_list.range_m,
        payload.layout,
        payload.readings,
        platform=platform,
        ram_bytes=ram_bytes,
    )


def with_data_at_start(roster: Roster, node_list: NodeList, warnings: list[str]) -> Roster:
    """All data is there as the run begins, and has left the nodes that made it no room."""
    total_bytes = sum(mote.overflow_bytes for mote in roster.motes)
    if total_bytes > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"the blocks come to {total_bytes / 1e9:,.1f} GB, beyond the limit of "
            f"{MAX_PAYLOAD_BYTES // 10**9} GB. Lower data.overflow or data.nodes"
        )
    stations = (node_list.stations[mote.address - 1] for mote in roster.motes if mote.overflow_bytes)
    if full := [station.name for station in stations if station.storage_bytes and station.overflow_bytes]:
        warnings.append(f"a data node is full, so the storage given for {some_of(full)} is not used")

    def filled(mote: Mote) -> Mote:
        size = packed = mote.overflow_bytes
        if roster.codec == GENERAL_CODEC:
            packed = len(first_form(roster.codec, roster.block_of(mote.address)).data)
        return replace(
            mote, capacity_bytes=0, overflow_bytes=packed, uncompressed_bytes=size * (packed < size)
        )

    return replace(
        roster, motes=tuple(filled(mote) if mote.overflow_bytes else mote for mote in roster.motes)
    )


def _codec(scenario: Scenario, payload: _Payload, budget: Budget, warnings: list[str]) -> str:
    """Blocks are cut to leave room for any codec's state but that of the general one, which is far larger."""
    codec = payload.best_codec if scenario.data.codec == "auto" else scenario.data.codec
    if codec != GENERAL_CODEC or not budget.ram_bytes:
        return codec
    block_bytes = min(max(payload.sizes.values(), default=0), budget.block_bytes)
    if budget.work_bytes >= _ZSTD_BYTES + 3 * block_bytes + LEAST_WINDOWS_BYTES:
        return codec
    lack = (
        f"{GENERAL_CODEC} needs about {size_text(_ZSTD_BYTES)} of RAM beside the blocks, "
        f"and a node has {size_text(budget.ram_bytes)} in all"
    )
    if scenario.data.codec == "auto":
        warnings.append(f"files are not compressed, since {lack}")
        return "prefix"
    warnings.append(f"no real node could run this codec: {lack}")
    return codec


def _stated_correlation(scenario: Scenario) -> float:
    return DEFAULT_CORRELATION if scenario.data.correlation is None else scenario.data.correlation


def _drawn(scenario: Scenario, addresses: Sequence[int], count: int) -> list[int]:
    return sorted(random.Random(f"{scenario.seed}:data nodes").sample(addresses, count))


def _generated(scenario: Scenario, node_list: NodeList) -> _Payload:
    stations, wanted = node_list.stations, scenario.data.nodes
    if isinstance(wanted, tuple):
        listed = set(wanted)
        chosen = [address for address, station in enumerate(stations, 1) if station.name in listed]
    elif any(station.overflow_bytes for station in stations):
        chosen = [address for address, station in enumerate(stations, 1) if station.overflow_bytes]
        if wanted not in (None, len(chosen)):
            raise InputError(
                f"data.nodes is {wanted}, but the overflow column of {node_list.where} marks {len(chosen)} "
                "data nodes. Leave data.nodes out, or list the ids"
            )
    else:
        free = [address for address, station in enumerate(stations, 1) if station.overflow_bytes is None]
        count = min(len(free), max(1, len(stations) * _DATA_PERCENT // 100)) if wanted is None else wanted
        if count > len(free):
            raise InputError(f"data.nodes is {count}, but {node_list.where} gives too many an overflow of 0")
        chosen = _drawn(scenario, free, count)
    sizes = {address: stations[address - 1].overflow_bytes or scenario.data.overflow for address in chosen}
    correlation = _stated_correlation(scenario)
    return _Payload(sizes, GeneratedBlocks(scenario.seed, sizes, as_written(correlation)), correlation)


def _from_files(scenario: Scenario, node_list: NodeList, folder: Path, warnings: list[str]) -> _Payload:
    by_name = list_block_files(folder, warnings)
    owners = _owners(scenario, node_list, dict.fromkeys(by_name, 0), folder, warnings)
    files = {address: by_name[name] for address, name in owners.items()}
    sizes = {address: file.size for address, file in files.items()}
    # A foreign mote need have no other codec, and without it could not even check a compressed token.
    codec = "prefix" if set(owners.values()) & set(scenario.field.external) else GENERAL_CODEC
    return _Payload(sizes, FileBlocks(files), _stated_correlation(scenario), codec)


def _from_readings(scenario: Scenario, node_list: NodeList, path: Path, warnings: list[str]) -> _Payload:
    from motewalk.inputs.readers.readings import read_readings
    from motewalk.inputs.readings.packing import FieldReadings, block_of_readings, layout_of
    from motewalk.inputs.readings.tolerance import tolerances_of

    known = KnownIds(station.name for station in node_list.stations)
    readings = read_readings(path, warnings, known, scenario.field.id_column)
    lines = {name: node.line for name, node in readings.nodes.items()}
    owners = _owners(scenario, node_list, lines, path, warnings)
    tolerances = tolerances_of(scenario.data.tolerance, readings.value_headings)
    nodes = {address: readings.nodes[name] for address, name in owners.items()}
    blocks = {address: block_of_readings(node, tolerances) for address, node in nodes.items()}
    sizes = {address: len(block) for address, block in blocks.items()}
    source = FieldReadings(readings.value_headings, tolerances, nodes, readings.clock)
    correlation = scenario.data.correlation
    if correlation is None:
        pairs = nearest_pairs(node_list, true_points(scenario, node_list), list(owners), source.mean_values)
        codec = "series" if scenario.data.codec == "auto" else scenario.data.codec
        correlation = measured_correlation(pairs, sizes, recoded_sizes(codec, lambda at: [blocks[at]], pairs))
    return _Payload(
        sizes, blocks.__getitem__, correlation, "series", layout_of(readings, owners.values()), source
    )


def _owners(
    scenario: Scenario, node_list: NodeList, offered: Mapping[str, int], path: Path, warnings: list[str]
) -> dict[int, str]:
    """The data nodes by address: all that `path` has data for, or those of them that `data.nodes` picks.

    `offered` gives the line that names each id, or 0.
    """
    addresses = {station.name: address for address, station in enumerate(node_list.stations, 1)}
    wanted = scenario.data.nodes
    if isinstance(wanted, tuple):
        if missing := [name for name in wanted if name not in offered]:
            raise InputError(f"{path}: has no data for {some_of(missing)}, which data.nodes lists")
        chosen = sorted(addresses[name] for name in wanted)
    else:
        chosen = sorted(addresses[name] for name in offered if name in addresses)
        strangers = [name for name in offered if name not in addresses]
        if strangers and (wanted is None or not chosen):  # data is left out only on the user's word
            cause = (
                f"has data for {some_of(strangers)}, but {node_list.where} has no such node "
                f"(its ids are like {shown(node_list.stations[0].name)})"
            )
            advice = f". To leave that data out, set data.nodes = {len(chosen)}" if chosen else ""
            raise located(path, offered[strangers[0]], cause + advice)
        if wanted is not None:
            if wanted > len(chosen):
                raise InputError(f"data.nodes is {wanted}, but {path} has data for only {len(chosen)} nodes")
            chosen = _drawn(scenario, chosen, wanted)
    if len(chosen) < len(offered):
        warnings.append(f"{path.name}: data.nodes leaves out {len(offered) - len(chosen)} of its nodes")
    return {address: node_list.stations[address - 1].name for address in chosen}
