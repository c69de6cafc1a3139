"""How long each battery lasts, and how much of the time its radio is on."""

from typing import Any

from motewalk.analysis.history import History
from motewalk.record.records import Header


def lifetime_s(history: History, address: int, battery_j: float) -> float | None:
    """When its battery ran out. Or else when a full one would, at this run's mean net power."""
    ledger, metered = history.ledgers.get(address), history.metered.get(address)
    if address in history.empty and metered:
        return metered.powered_s
    fall_j = sum(ledger.spent_j) - history.harvested_j.get(address, 0.0) if ledger else 0.0
    powered_s = metered.powered_s if metered else history.duration_s
    return battery_j * powered_s / fall_j if fall_j > 0 and powered_s > 0 else None


def duty_cycle(history: History, address: int) -> float | None:
    """None on the paper's radio, which has no states."""
    metered = history.metered.get(address)
    if metered is None or not metered.powered_s:
        return None
    return min(1.0, metered.radio_on_s / metered.powered_s)


def radio_json(header: Header, history: History, nodes: list[dict[str, Any]]) -> dict[str, Any] | None:
    """`nodes` are the summary's."""
    platform = header.platform
    if platform is None:
        return None
    emptied = [nodes[address - 1] for address in history.emptied_at if address in history.empty]
    living = (node for node in nodes if node["lifetime_s"] is not None and node["state"] != "destroyed")
    first = emptied[0] if emptied else min(living, key=lambda node: node["lifetime_s"], default=None)
    return {
        "platform": platform.name,
        "mac": platform.mac,
        "wake_hz": platform.wake_hz if platform.sleeps else None,
        "idle_w": platform.idle_w,
        "first_to_die": first["id"] if first else None,
        "lifetime_s": first["lifetime_s"] if first else None,
        "emptied": [node["id"] for node in emptied],
    }
