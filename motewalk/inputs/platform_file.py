"""A platform from its TOML file in models/platforms/, or from the user's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from motewalk.base.names import shown, suggestion
from motewalk.inputs.readers.files.source import located, open_source
from motewalk.inputs.readers.limits import MAX_SCENARIO_BYTES
from motewalk.inputs.readers.values import BadValue, Check, number, one_of, size
from motewalk.inputs.scenario.keys import dbm
from motewalk.inputs.scenario.syntax import parse_toml
from motewalk.models import platforms
from motewalk.models.platforms import PHYS, USUAL_RADIO, Level, Platform

MAX_LEVELS = 64

_milliamperes = number(0, 10_000, above=True)


def _currents_by_level(value: object) -> dict[float, float]:
    if not isinstance(value, Mapping) or not 0 < len(value) <= MAX_LEVELS:
        raise BadValue(f"must be a table of 1 to {MAX_LEVELS} lines such as `-5 = 14.0`: dBm, then mA")
    currents = {}
    for level, current in value.items():
        if isinstance(current, Mapping):
            raise BadValue(f'has a level with a fraction, which needs quotes: "{level}.5" = ...')
        try:
            currents[dbm(level.removeprefix("+"))] = _milliamperes(current)
        except BadValue as error:
            raise BadValue(f"has the level {shown(level)}, whose dBm or mA {error}") from None
    return currents


def _sentences(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(line, str) for line in value):
        raise BadValue(f"must be a list of texts, not {shown(value)}")
    return tuple(value)


_KEYS: dict[str, Check] = {
    "volts": number(0, 100, above=True),
    "send_ma": _currents_by_level,
    "listen_ma": _milliamperes,
    "sleep_ma": number(0, 10_000),
    "cpu_ma": number(0, 10_000),
    "flash_uj_per_byte": number(0, 1e6),
    "ram": size(1, 10**15),
    "sensitivity_dbm": dbm,
    "cca_dbm": dbm,
    "sources": _sentences,
    "radio": lambda value: one_of(tuple(PHYS))(value),
}


def read_platform(named: str | Path) -> Platform:
    """One of `PLATFORMS`, or the file at a path."""
    path = named if isinstance(named, Path) else Path(platforms.__file__).with_name(f"{named}.toml")
    given = _checked_figures(path)
    watts = given["volts"] / 1000  # for each mA
    return Platform(
        path.stem,
        given["volts"],
        tuple(Level(level, ma * watts) for level, ma in sorted(given["send_ma"].items(), reverse=True)),
        given["listen_ma"] * watts,
        given["sleep_ma"] * watts,
        given["cpu_ma"] * watts,
        given["flash_uj_per_byte"] * 1e-6,
        given["ram"],
        given["sensitivity_dbm"],
        given.get("cca_dbm", given["sensitivity_dbm"] + 10),
        given.get("sources", ()),
        radio=given.get("radio", USUAL_RADIO),
    )


def _checked_figures(path: Path) -> dict[str, Any]:
    table, lines = parse_toml(open_source(path, [], MAX_SCENARIO_BYTES))
    given: dict[str, Any] = {}
    for key, value in table.items():
        if key not in _KEYS:
            hint = suggestion(key, _KEYS) or f" A platform has {', '.join(_KEYS)}."
            raise located(str(path), lines.get(key), f"unknown key {shown(key)}.{hint}")
        try:
            given[key] = _KEYS[key](value)
        except BadValue as error:
            raise located(str(path), lines.get(key), f"{key} {error}") from None
    if missing := [key for key in _KEYS if key not in {*given, "cca_dbm", "sources", "radio"}]:
        raise located(str(path), None, f"a platform also needs {', '.join(missing)}")
    if given["sleep_ma"] > given["listen_ma"]:
        raise located(str(path), lines.get("sleep_ma"), "sleep_ma is above listen_ma. Both are in mA")
    return given
