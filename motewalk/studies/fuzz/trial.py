"""Runs one case in the simulator, and says whether and how it failed."""

import math
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from coordinator.model import BadPlan
from motewalk.base.errors import InputError
from motewalk.base.units import counted, energy_text
from motewalk.inputs.scenario.schema import RadioSection
from motewalk.inputs.world import World
from motewalk.record.trace import Trace
from motewalk.runs.run import simulate
from motewalk.studies.fuzz import differential, energy
from motewalk.studies.fuzz.case import AnyCase, Case
from motewalk.studies.fuzz.dimensions.deployments import needless_drop
from motewalk.studies.fuzz.subject import Subject
from motewalk.views.terminal import violation_text

MOST_EVENTS = 300_000  # on a small field
EVENTS_PER_FRAME = 100  # more, for each frame that a mission without faults should need
EVENTS_PER_NODE_S = 200  # or for each second that a node runs a user's protocol
EVENTS_PER_CPU_S = 5_000  # limits a loop inside one handler, which no count of events can end
ADVISED_SEEDS = 64  # one drawn field in so many also works out the advice, to see that it does not crash
RADIO_FAULTS = ("loss", "burst", "duplicate", "corrupt", "jitter_s")


class Failure(NamedTuple):
    message: str
    case: AnyCase  # the one to replay
    baseline: AnyCase | None = None  # the one that it falls short of


@dataclass
class Trial:
    # By kind ("rule 3", "hang", "witness", "energy", or an exception's name), the earliest first.
    failures: dict[str, Failure] = field(default_factory=dict)
    cpu_s: float = 0.0
    outcome: str = "failed"
    faults: list[str] = field(default_factory=list)  # the kinds that struck
    recoveries: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)  # the dimensions of its seed


class _Run(NamedTuple):
    case: AnyCase
    world: World
    summary: energy.Summary
    trace: Trace


class _Stuck(BaseException):
    """No `except Exception` in a variant can swallow it."""


def try_case(case: AnyCase, subject: Subject) -> Trial:
    """Raises `InputError` if `motewalk run` would refuse the case."""
    trial = Trial()
    if first := _run(case, subject, trial):
        radio, summary = case.scenario.radio, first.summary
        faults = [f"radio.{key}" for key in RADIO_FAULTS if getattr(radio, key) != getattr(RadioSection, key)]
        trial.outcome, trial.recoveries = summary["outcome"], list(summary["notices"])
        trial.faults = [*faults, *summary["faults"]]
        if case.scenario.sensing:
            if message := needless_drop(case.scenario, summary):
                trial.failures["needless drop"] = Failure(message, case)
        elif not trial.failures and subject.is_mission:
            (_check_energy if case.scenario.faults else _check_witness)(first, subject, trial)
    if isinstance(case, Case) and case.compares_controls and subject.is_mission and not trial.failures:
        _check_controls(case, subject, trial)
    return trial


def _check_controls(case: Case, subject: Subject, trial: Trial) -> None:
    cases = differential.under_each_control(case)
    runs = {control: _run(own, subject, trial) for control, own in cases.items()}
    summaries = {control: run.summary for control, run in runs.items() if run}
    if not trial.failures and (controls := differential.falls_short(summaries)):
        worse, better = controls
        kept, most = (differential.kept_blocks(summaries[control]) for control in controls)
        message = f'it kept {counted(kept, "block")} under "{worse}", and {most:,} under "{better}"'
        trial.failures["controls"] = Failure(message, cases[worse], cases[better])


def _check_witness(first: _Run, subject: Subject, trial: Trial) -> None:
    first_bytes = energy.stored_bytes(first.summary)
    if not first_bytes or not (batteries_j := energy.witness_batteries(first.world, first.summary)):
        return
    second = _run(first.case.with_batteries(batteries_j), subject, trial)
    if second and (second_bytes := energy.stored_bytes(second.summary)) < first_bytes:
        message = (
            f"it stored {first_bytes:,} bytes, but only {second_bytes:,} when each node had "
            f"{energy.WITNESS_MARGIN} times what it had spent on that"
        )
        trial.failures["witness"] = Failure(message, second.case, first.case)


def _check_energy(first: _Run, subject: Subject, trial: Trial) -> None:
    """Most runs are within the limit even if the work were free, which spares the second run."""
    spent_j = energy.spent_j(first.summary)
    if spent_j <= energy.explained_j(first.world, 0.0):
        return
    plan_j = energy.costliest_plan_j(first.world, first.trace)
    if spent_j <= energy.explained_j(first.world, plan_j):
        return
    if not (calm := _run(first.case.with_settings(faults=()), subject, trial)):
        return
    calm_j = energy.spent_j(calm.summary)
    if spent_j > (most_j := energy.explained_j(first.world, max(plan_j, calm_j))):
        message = (
            f"it spent {energy_text(spent_j)}. Without its faults it spends {energy_text(calm_j)}, "
            f"and they explain at most {energy_text(most_j)}"
        )
        trial.failures["energy"] = Failure(message, first.case, calm.case)


def _run(case: AnyCase, subject: Subject, trial: Trial) -> _Run | None:
    """Add the run's failures to the trial. Answers None if it left no summary."""

    def fail(kind: str, message: str) -> None:
        trial.failures.setdefault(kind, Failure(message, case))

    try:
        world = case.build(subject)  # which may plan
        most_events = _most_events(world)
        most_s = most_events / EVENTS_PER_CPU_S
        with _cpu_limit(most_s):
            advised = isinstance(case, Case) and world.scenario.seed % ADVISED_SEEDS == 0
            simulation = simulate(world, max_events=most_events, advice=advised)
    except _Stuck:
        fail("hang", f"no end after {most_s:.0f} s of processor time")
    except InputError as error:
        if not isinstance(error.__cause__, BadPlan):
            raise
        fail("bad plan", str(error))
    except Exception as error:
        name, where = type(error).__name__, traceback.extract_tb(error.__traceback__)[-1]
        notes = "".join(f". {note}" for note in getattr(error, "__notes__", ()))
        fail(name, f"{name} in {Path(where.filename).name}, line {where.lineno}: {error}{notes}")
    else:
        summary = simulation.summary
        for violation in summary["violations"]:
            hung = violation["rule"] == 7 and summary["ended"] == "hung"
            kind = f"rule {violation['rule']}" if violation["rule"] else "promise"
            fail("hang" if hung else kind, violation_text(violation))
        return _Run(case, world, summary, simulation.trace)
    return None


def _most_events(world: World) -> float:
    motes, radio = world.roster.motes, world.scenario.radio
    if world.code.protocol:
        return MOST_EVENTS + EVENTS_PER_NODE_S * len(motes) * world.code.for_s
    chunks = sum(mote.overflow_bytes for mote in motes) / radio.frame
    workload = world.roster.workload  # each of its blocks also takes its orders, or its share of the waves
    chunks += len(workload.numbers) * len(motes) * (1 + workload.largest_bytes / radio.frame)
    frames = chunks * math.sqrt(len(motes)) + len(motes) * (radio.beacons + radio.probe_beacons)
    return MOST_EVENTS + EVENTS_PER_FRAME * frames


@contextmanager
def _cpu_limit(most_s: float) -> Iterator[None]:
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def give_up(*_: object) -> None:
        raise _Stuck

    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, most_s)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
