"""From plain tables to a checked `Scenario`."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from motewalk.base.errors import InputError
from motewalk.base.names import shown, suggestion
from motewalk.inputs.readers.files.source import located
from motewalk.inputs.readers.values import BadValue, Check
from motewalk.inputs.scenario import keys, schema
from motewalk.inputs.scenario.schema import FORMAT, Fault, Scenario
from motewalk.inputs.scenario.sensing import sensing_conflicts
from motewalk.inputs.scenario.syntax import folded_key
from motewalk.models.ieee802154 import IEEE_802154
from motewalk.models.platforms import PAPER, PLATFORMS

_TOP_KEYS = ("format", "seed", "fault", *keys.SECTIONS)


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a table came from: `label` begins its messages, and its paths are relative to `base`."""

    label: str
    base: Path
    lines: Mapping[str, int] = field(default_factory=dict)  # by dotted key

    def error(self, cause: str, key: str) -> InputError:
        """A key with no line of its own, as in an inline table, takes that of the table around it."""
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return located(self.label, self.lines.get(key), cause)


UNNAMED = Origin("the scenario", Path())


def checked_table(table: Mapping[str, object], origin: Origin) -> dict[str, Any]:
    """The same nesting, with every key known and every value in its schema type."""
    given = _folded(table, origin, "")
    version = given.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        raise origin.error(f"format must be {FORMAT}, not {shown(version)}", "format")
    if version > FORMAT:
        raise origin.error(
            f"format {version} needs a newer Motewalk; this one reads format {FORMAT}", "format"
        )
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name == "seed":
            checked |= _checked_keys({name: value}, {name: keys.seed}, origin, "")
        elif name == "fault":
            faults = value if isinstance(value, list | tuple) else [value]
            checked["faults"] = tuple(_fault(one, number, origin) for number, one in enumerate(faults, 1))
        elif name not in keys.SECTIONS:
            raise _unknown_key(name, _TOP_KEYS, origin, "")
        elif isinstance(value, Mapping):
            checked[name] = _checked_keys(value, keys.SECTIONS[name], origin, f"{name}.")
        else:
            example = f"{name}.{next(iter(keys.SECTIONS[name]))}"
            raise origin.error(f"{name} must be one [{name}] section, with keys such as {example}", name)
    return checked


def assemble(checked: Mapping[str, Any], origin: Origin) -> Scenario:
    """Fill in the defaults, and check the keys against one another."""
    for section, first, second, why in keys.CONFLICTS:
        if {first, second} <= checked.get(section, {}).keys():
            raise origin.error(
                f"give {section}.{first} or {section}.{second}, not both: {why}", f"{section}.{second}"
            )
    is_real = checked.get("node", {}).get("platform", PAPER) != PAPER
    field_keys = checked.get("field", {}).keys()
    if "path_loss_exponent" in field_keys and not (is_real or "shadowing_db" in field_keys):
        key = "field.path_loss_exponent"
        raise origin.error(f"{key} has no effect without field.shadowing_db or a real node.platform", key)
    scenario = Scenario(
        seed=checked.get("seed", Scenario.seed),
        field=schema.FieldSection(**checked.get("field", {})),
        data=schema.DataSection(**checked.get("data", {})),
        node=schema.NodeSection(**checked.get("node", {})),
        radio=_radio(checked.get("radio", {}), is_real, origin),
        plan=schema.PlanSection(**checked.get("plan", {})),
        mission=schema.MissionSection(**checked.get("mission", {})),
        faults=checked.get("faults", ()),
        sensing=schema.SensingSection(**checked["sensing"]) if "sensing" in checked else None,
    )
    for cause, key in sensing_conflicts(scenario):
        raise origin.error(cause, key)
    if scenario.data.readings is None:
        if scenario.data.tolerance:
            raise origin.error(
                "data.tolerance needs data.readings: other blocks come back exactly", "data.tolerance"
            )
        if scenario.data.codec == "series":
            raise origin.error(
                'data.codec "series" needs data.readings. For files there is "zstd"', "data.codec"
            )
    _check_coordinator(scenario, origin)
    if scenario.field.positions is None and scenario.field.links is None:
        count = scenario.field.nodes
        check_ids(scenario, generated_ids(count), f'the field of nodes "1" to "{count}"', origin)
    return scenario


def _radio(given: Mapping[str, Any], is_real: bool, origin: Origin) -> schema.RadioSection:
    """Each kind of platform has keys that mean nothing on the other."""
    radio = schema.RadioSection(**({"frame": IEEE_802154.max_payload_bytes, **given} if is_real else given))
    if is_real:
        wrong_mac = "is the paper's, and has no currents. A real platform takes csma or lpl"
        wrong_key = "belongs to the paper's radio, and a real platform has its own"
    else:
        wrong_mac = wrong_key = f"needs a real node.platform ({', '.join(PLATFORMS)}, or a file)"
    if radio.mac and (radio.mac == "ideal") == is_real:
        raise origin.error(f'radio.mac = "{radio.mac}" {wrong_mac}', "radio.mac")
    for key in keys.PAPER_RADIO_KEYS if is_real else keys.REAL_RADIO_KEYS:
        if getattr(radio, key) != getattr(schema.RadioSection, key):
            raise origin.error(f"radio.{key} {wrong_key}", f"radio.{key}")
    return radio


def _check_coordinator(scenario: Scenario, origin: Origin) -> None:
    key, name = "mission.coordinator", scenario.mission.coordinator
    if name is not None and not scenario.control.relays_orders:
        raise origin.error(f'{key} has no effect without mission.control = "radio"', key)
    if name in scenario.field.external:
        raise origin.error(f"{key} names node {shown(name)}, a foreign mote, which has no planner", key)


def generated_ids(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def check_ids(scenario: Scenario, ids: Collection[str], where: str, origin: Origin = UNNAMED) -> None:
    """Refuse a scenario that names nodes which the field, described by `where`, does not have."""
    data_nodes = scenario.data.nodes
    if isinstance(data_nodes, int) and data_nodes > len(ids):
        raise origin.error(f"data.nodes is {data_nodes:,}, but {where} has only {len(ids):,}", "data.nodes")
    named = [("field.external", name) for name in scenario.field.external]
    if scenario.mission.coordinator is not None:
        named.append(("mission.coordinator", scenario.mission.coordinator))
    if isinstance(data_nodes, tuple):
        named += [("data.nodes", name) for name in data_nodes]
    for number, fault in enumerate(scenario.faults, 1):
        named += [(f"fault {number}", name) for name in (fault.node, *fault.nodes) if name is not None]
    known = set(ids) if named else set()
    for key, name in named:
        if name not in known:
            near = "" if name.isdecimal() and name[0] != "0" else suggestion(name, ids)
            cause = f"{key} names node {shown(name)}, which is not in {where}.{near}"
            raise origin.error(cause, _dotted(key))


def _folded(table: Mapping[str, object], origin: Origin, prefix: str) -> dict[str, object]:
    folded: dict[str, object] = {}
    for key, value in table.items():
        name = folded_key(key)
        if name in folded:
            raise origin.error(f"{prefix}{name} is given twice", _dotted(prefix + name))
        folded[name] = value
    return folded


def _checked_keys(
    table: Mapping[str, object], checks: Mapping[str, Check], origin: Origin, prefix: str
) -> dict[str, Any]:
    checked = {}
    for key, value in _folded(table, origin, prefix).items():
        if key not in checks:
            raise _unknown_key(key, checks, origin, prefix)
        try:
            result = checks[key](value)
        except BadValue as error:
            raise origin.error(f"{prefix}{key} {error}", _dotted(prefix + key)) from None
        checked[key] = _located(result, origin.base) if isinstance(result, Path) else result
    return checked


def _located(path: Path, base: Path) -> Path:
    """An absolute path. A scenario written on Windows may have backslashes in it."""
    spellings = [base / os.path.expanduser(text) for text in (str(path), str(path).replace("\\", "/"))]
    return Path(os.path.realpath(next(filter(os.path.exists, spellings), spellings[0])))


def _unknown_key(key: str, siblings: Collection[str], origin: Origin, prefix: str) -> InputError:
    """Offer the same key in another section first, then a near key here, then a near key anywhere."""
    homes: dict[str, list[str]] = {"seed": ["'seed', above the first section"]}
    for section, checks in keys.SECTIONS.items():
        for name in checks:
            homes.setdefault(name, []).append(f"'{section}.{name}'")
    advice = "" if key in homes else suggestion(key, siblings)
    if not advice:
        hint = suggestion(key, homes)
        near = next((places for name, places in homes.items() if repr(name) in hint), None)
        advice = f" Did you mean {' or '.join(near)}?" if near else f" Known here: {', '.join(siblings)}."
    where = f"{prefix}unknown key {shown(key)}" if " " in prefix else f"unknown key {shown(prefix + key)}"
    return origin.error(f"{where}.{advice}", _dotted(prefix + key))


def _dotted(name: str) -> str:
    """`fault 2: kind`, as messages name it, is `fault.2.kind` among the lines."""
    return name.replace(": ", ".").replace("fault ", "fault.")


def _fault(table: object, number: int, origin: Origin) -> Fault:
    prefix = f"fault {number}: "

    def error(cause: str, key: str = "") -> InputError:
        return origin.error(prefix + cause, _dotted(prefix + key))

    if not isinstance(table, Mapping):
        raise error(f"must be a [[fault]] table, not {shown(table)}")
    given = _checked_keys(table, keys.FAULT, origin, prefix)
    if "kind" not in given:
        raise error(f"needs a kind, one of {', '.join(keys.KEYS_OF_FAULT)}")
    fault = Fault(**given)
    own = keys.KEYS_OF_FAULT[fault.kind]
    for key in given:
        if key not in own + keys.KEYS_OF_EVERY_FAULT:
            raise error(
                f"{fault.kind} takes no {key}, only {', '.join(own)}{' and ' * bool(own)}its time", key
            )
    if "node" in own and fault.node is None:
        raise error(f"{fault.kind} needs a node")
    if fault.kind == "cut" and len(fault.nodes) != 2:
        raise error("cut needs nodes = [from, to]", "nodes")
    if fault.kind == "partition" and not fault.nodes:
        raise error("partition needs the nodes of one side")
    if fault.after_frames is not None and fault.after_s is not None:
        raise error("give after_frames or after_s, not both", "after_s")
    return fault
