"""Scenarios from files, tables and the command line, and back to TOML."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from motewalk.base.errors import InputError
from motewalk.base.names import shown
from motewalk.inputs.readers import values
from motewalk.inputs.readers.files.source import open_source
from motewalk.inputs.readers.limits import MAX_SCENARIO_BYTES
from motewalk.inputs.scenario import keys
from motewalk.inputs.scenario.checking import UNNAMED, Origin, assemble, checked_table
from motewalk.inputs.scenario.schema import FORMAT, Scenario
from motewalk.inputs.scenario.syntax import is_toml, parse_toml, parse_value
from motewalk.models.platforms import PAPER


def load_scenario(
    path: Path | None, overrides: Sequence[str] = (), *, seed: int | None = None, planner: str | None = None
) -> Scenario:
    """Read a scenario, a file of positions or a K7 trace, and apply `section.key=VALUE` overrides.

    Files that the scenario names are not opened here, so a run folder's scenario loads without them.
    """
    origin, checked = UNNAMED, {}
    if path is not None:
        path = Path(path)
        if os.path.isfile(kept := path / "scenario.toml"):
            raise InputError(f"{path} is a folder. For the scenario in it, name {kept}")
        written, lines = _table_of(path)
        origin = Origin(str(path), path.parent, lines)
        checked = checked_table(written, origin)
    changes = [(f"--set {override}", _override_table(override)) for override in overrides]
    if seed is not None:
        changes.append(("--seed", {"seed": seed}))
    if planner is not None:
        changes.append(("--planner", {"plan": {"planner": planner}}))
    changed: dict[str, Any] = {}
    for label, table in changes:
        _merge(changed, checked_table(table, Origin(label, Path())))
    _drop_displaced(checked, changed)
    _merge(checked, changed)
    # What an override has replaced is no longer on its line.
    replaced = [f"{section}.{key}" for section in keys.SECTIONS for key in changed.get(section, ())]
    replaced += [name for name in origin.lines if name.startswith("fault") and "faults" in changed]
    return assemble(checked, replace(origin, lines={**origin.lines, **dict.fromkeys(replaced, 0)}))


def scenario_from_dict(table: Mapping[str, object], base: Path) -> Scenario:
    """Check a table that has the shape of a scenario file. Its paths are relative to `base`."""
    origin = replace(UNNAMED, base=base)
    return assemble(checked_table(table, origin), origin)


def dump_scenario(scenario: Scenario) -> str:
    """TOML that loads back equal. It spells out the defaults, so it means the same to a later version."""
    import tomli_w

    table: dict[str, Any] = {"format": FORMAT, "seed": scenario.seed}
    table |= {name: _plain(asdict(section)) for name in keys.SECTIONS if (section := getattr(scenario, name))}
    for section, first, second, _ in keys.CONFLICTS:
        if first in table[section]:
            table[section].pop(second, None)
    if scenario.field.shadowing_db is None and scenario.node.platform == PAPER:
        del table["field"]["path_loss_exponent"]
    if isinstance(scenario.data.tolerance, tuple):
        table["data"]["tolerance"] = dict(scenario.data.tolerance)
    text = tomli_w.dumps(table)
    for fault in scenario.faults:
        own = keys.KEYS_OF_EVERY_FAULT + keys.KEYS_OF_FAULT[fault.kind]
        given = {key: value for key, value in _plain(asdict(fault)).items() if key in own and value != ()}
        text += f"\n[[fault]]\n{tomli_w.dumps(given)}"
    return text


def _plain(section: Mapping[str, object]) -> dict[str, object]:
    given = {key: value for key, value in section.items() if value is not None}
    return {key: str(value) if isinstance(value, Path) else value for key, value in given.items()}


def _table_of(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    if path.suffix.lower() == ".toml":
        return parse_toml(open_source(path, [], MAX_SCENARIO_BYTES))
    from motewalk.inputs.readers.files.single_file import open_single_file
    from motewalk.inputs.readers.links import holds_links
    from motewalk.inputs.readers.tables.workbook import is_workbook

    source = open_single_file(path, [])
    text = "" if is_workbook(source) else source.text()
    if is_toml(text):
        return parse_toml(open_source(path, [], MAX_SCENARIO_BYTES))
    return {"field": {"links" if holds_links(text) else "positions": path.name}}, {}


def _override_table(override: str) -> dict[str, Any]:
    name, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not name:
        raise InputError(f"--set takes section.key=VALUE, such as radio.loss=0.1, not {shown(override)}")
    section, dot, key = name.lower().partition(".")
    if section == "fault" and dot:
        raise InputError(f"""--set {name}: set all faults at once, as fault='[{{kind="crash", node=3}}]'""")
    value = parse_value(text)
    if keys.SECTIONS.get(section, {}).get(key) is values.path and not text.startswith(('"', "'")):
        value = text
    return {section: {key: value} if dot else value}


def _merge(checked: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for name, value in changes.items():
        checked[name] = checked.get(name, {}) | value if name in keys.SECTIONS else value


def _drop_displaced(checked: dict[str, Any], changed: Mapping[str, Any]) -> None:
    """An override that names a file takes the place of the keys that the file leaves without a meaning."""
    for section, first, second, _ in keys.CONFLICTS:
        if first in changed.get(section, {}):
            checked.get(section, {}).pop(second, None)
    if "battery_j" in changed.get("node", {}):
        checked.get("node", {}).pop("battery", None)
