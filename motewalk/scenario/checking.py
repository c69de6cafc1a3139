"""From plain tables to a checked `Scenario`."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from motewalk.errors import InputError
from motewalk.names import shown, suggestion
from motewalk.readers.values import BadValue, Check
from motewalk.scenario import keys, schema
from motewalk.scenario.schema import FORMAT, Fault, Scenario

_TOP_KEYS = ("format", "seed", "fault", *keys.SECTIONS)


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a table came from: `label` begins its messages, and its paths are relative to `base`."""

    label: str
    base: Path

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.label}: {cause}")


def checked_table(table: Mapping[str, object], origin: Origin) -> dict[str, Any]:
    """The same nesting, with every key known and every value in its schema type."""
    given = _folded(table, origin, "")
    version = given.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        raise origin.error(f"format must be {FORMAT}, not {shown(version)}")
    if version > FORMAT:
        raise origin.error(f"format {version} needs a newer Motewalk; this one reads format {FORMAT}")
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
            raise origin.error(f"{name} must be one [{name}] section, with keys such as {example}")
    return checked


def assemble(checked: Mapping[str, Any], origin: Origin) -> Scenario:
    """Fill in the defaults, and check the keys against one another."""
    for section, first, second, why in keys.CONFLICTS:
        if {first, second} <= checked.get(section, {}).keys():
            raise origin.error(f"give {section}.{first} or {section}.{second}, not both: {why}")
    field = schema.FieldSection(**checked.get("field", {}))
    if field.shadowing_db is None and "path_loss_exponent" in checked.get("field", {}):
        raise origin.error("field.path_loss_exponent has no effect without field.shadowing_db")
    scenario = Scenario(
        seed=checked.get("seed", Scenario.seed),
        field=field,
        data=schema.DataSection(**checked.get("data", {})),
        node=schema.NodeSection(**checked.get("node", {})),
        radio=schema.RadioSection(**checked.get("radio", {})),
        plan=schema.PlanSection(**checked.get("plan", {})),
        mission=schema.MissionSection(**checked.get("mission", {})),
        faults=checked.get("faults", ()),
    )
    if field.positions is None and field.links is None:
        try:
            check_ids(scenario, generated_ids(field.nodes), f'the field of nodes "1" to "{field.nodes}"')
        except InputError as error:
            raise origin.error(str(error)) from None
    return scenario


def generated_ids(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def check_ids(scenario: Scenario, ids: Collection[str], where: str) -> None:
    """Refuse a scenario that names nodes which the field, described by `where`, does not have."""
    data_nodes = scenario.data.nodes
    if isinstance(data_nodes, int) and data_nodes > len(ids):
        raise InputError(f"data.nodes is {data_nodes:,}, but {where} has only {len(ids):,}")
    named = [("field.external", name) for name in scenario.field.external]
    if isinstance(data_nodes, tuple):
        named += [("data.nodes", name) for name in data_nodes]
    for number, fault in enumerate(scenario.faults, 1):
        named += [(f"fault {number}", name) for name in (fault.node, *fault.nodes) if name is not None]
    known = set(ids) if named else set()
    for key, name in named:
        if name not in known:
            near = "" if name.isdecimal() and name[0] != "0" else suggestion(name, ids)
            raise InputError(f"{key} names node {shown(name)}, which is not in {where}.{near}")


def _folded(table: Mapping[str, object], origin: Origin, prefix: str) -> dict[str, object]:
    folded: dict[str, object] = {}
    for key, value in table.items():
        name = str(key).strip().lower().replace("-", "_")
        if name in folded:
            raise origin.error(f"{prefix}{name} is given twice")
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
            raise origin.error(f"{prefix}{key} {error}") from None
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
    return origin.error(f"{where}.{advice}")


def _fault(table: object, number: int, origin: Origin) -> Fault:
    prefix = f"fault {number}: "
    if not isinstance(table, Mapping):
        raise origin.error(f"{prefix}must be a [[fault]] table, not {shown(table)}")
    given = _checked_keys(table, keys.FAULT, origin, prefix)
    if "kind" not in given:
        raise origin.error(f"{prefix}needs a kind, one of {', '.join(schema.FAULT_KINDS)}")
    fault = Fault(**given)
    own = keys.KEYS_OF_FAULT[fault.kind]
    for key in given:
        if key not in own + keys.KEYS_OF_EVERY_FAULT:
            raise origin.error(f"{prefix}{fault.kind} takes no {key}, only {', '.join(own)} and its time")
    if "node" in own and fault.node is None:
        raise origin.error(f"{prefix}{fault.kind} needs a node")
    if fault.kind == "cut" and len(fault.nodes) != 2:
        raise origin.error(f"{prefix}cut needs nodes = [from, to]")
    if fault.kind == "partition" and not fault.nodes:
        raise origin.error(f"{prefix}partition needs the nodes of one side")
    if fault.after_frames is not None and fault.after_s is not None:
        raise origin.error(f"{prefix}give after_frames or after_s, not both")
    return fault
