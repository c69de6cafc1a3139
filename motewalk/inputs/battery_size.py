"""A battery's size, as users write it."""

import re

from motewalk.base.names import shown
from motewalk.inputs.readers.tables.columns import COULOMBS, JOULES
from motewalk.inputs.readers.values import BadValue
from motewalk.models.platforms import PAPER_VOLTS

MAX_J = 1e15
_SIZE = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?)\s*([A-Za-z]*)")
_ENERGY_J = {"": 1.0, **JOULES}


def battery_j(text: str, volts: float) -> float:
    match = _SIZE.fullmatch(text.strip())
    unit = match[2].lower() if match else None
    if match and match[2] == "mJ":  # its case alone tells it from a megajoule
        return float(match[1]) / 1e3
    if match and unit in _ENERGY_J:
        return float(match[1]) * _ENERGY_J[unit]
    if match and unit in COULOMBS:
        return float(match[1]) * COULOMBS[unit] * volts
    raise BadValue(f'must be a size such as "2600 mAh", "7.8 Wh", "20 kJ" or "500 J", not {shown(text)}')


def battery_size(value: object) -> str:
    """The check of a scenario's key. A charge stays as it is written, since the volts are the platform's."""
    text = f"{value} J" if type(value) in (int, float) else str(value)
    if battery_j(text, PAPER_VOLTS) > MAX_J:
        raise BadValue(f"must be at most {MAX_J:g} J, not {shown(value)}")
    return text
