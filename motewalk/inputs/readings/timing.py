"""The times of readings as `[sensing]` takes them."""

from datetime import datetime, timedelta

import numpy as np

from motewalk.base.errors import InputError
from motewalk.inputs.readers.readings.timing.dates import Seconds
from motewalk.inputs.readers.readings.timing.evenness import usual_step_s
from motewalk.inputs.readings.packing import FieldReadings
from motewalk.inputs.readings.span import ReadingsSpan

_YEAR_9999_S = 2.5e11


def timing_of(
    readings: FieldReadings, tick_s: float | None, warnings: list[str]
) -> tuple[Seconds, ReadingsSpan]:
    """For each tick, the time since the earliest."""
    clock = readings.clock
    seconds, is_dated = clock.seconds, clock.is_dated
    if tick_s and not clock.has_labels:
        seconds = np.arange(len(seconds), dtype=np.float64) * tick_s
    elif clock.flaw:
        raise InputError(f"{clock.flaw}. [sensing] cuts readings into blocks by their times")
    elif tick_s and clock.numbers is not None:
        seconds, is_dated = clock.numbers * tick_s, False
    elif clock.note:
        warnings.append(clock.note)
    first_s, last_s = float(seconds.min()), float(seconds.max())
    steps_s = sorted(usual_step_s(seconds[node.ticks]) for node in readings.nodes.values())
    first, last = (_date(at_s) if is_dated else None for at_s in (first_s, last_s))
    return seconds - first_s, ReadingsSpan(first, last, last_s - first_s, steps_s[len(steps_s) // 2])


def _date(seconds: float) -> str:
    moment = datetime(1970, 1, 1) + timedelta(seconds=min(seconds, _YEAR_9999_S))
    return moment.isoformat(" ", "seconds")
