"""Runs the trials against one mote: a real mission for each role, and then the scripted cases."""

from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from motewalk.base.errors import EnvironmentFailure
from motewalk.runs.mqtt.launch.brokers import first_contact_s, open_broker
from motewalk.studies.conform.missions import run_mission
from motewalk.studies.conform.network import run_script
from motewalk.studies.conform.process import MoteProcess
from motewalk.studies.conform.roles import RoleTrial
from motewalk.studies.conform.session import ENDPOINT, TrialSkipped
from motewalk.studies.conform.trials import Trial
from node_agent.runtime.mqtt.address import BrokerAddress
from node_agent.runtime.mqtt.service import ServiceLost, Uplink
from node_agent.runtime.mqtt.topics import Topics


@dataclass(frozen=True, slots=True)
class Verdict:
    trial: Trial
    complaints: tuple[str, ...] = ()  # none if it passed
    skipped: str = ""  # why it could not be held


async def examine(
    trials: Sequence[Trial],
    broker: str | BrokerAddress,
    topics: Topics,
    wait_s: float,
    command: Sequence[str],
    out: Path,
    tell_user: Callable[[str], None],
) -> AsyncIterator[Verdict]:
    """Run the trials, each in a folder under `out`. `command` starts the mote, unless its user does."""
    async with open_broker(broker) as address:
        uplink = Uplink(address, topics, first_contact_s(broker), wait_s)
        process = MoteProcess(command, uplink)
        try:
            process.start()
            tell_user(f"Broker {address}. The mote is node 1, at {topics.tx(ENDPOINT)} and rx")
            for trial in trials:
                try:
                    verdict = await _run_trial(trial, uplink, out / trial.name, process, tell_user)
                except EnvironmentFailure as error:
                    if trial is trials[0] or not isinstance(error.__cause__, ServiceLost):
                        raise
                    yield Verdict(trial, ("did not join the next run: see `session` in Call",))
                    return
                yield verdict
                if process.status is not None:
                    return
        finally:
            await process.stop()


async def _run_trial(
    trial: Trial, uplink: Uplink, path: Path, process: MoteProcess, tell_user: Callable[[str], None]
) -> Verdict:
    try:
        if isinstance(trial, RoleTrial):
            return Verdict(trial, tuple(await run_mission(trial, uplink, path, process)))
        return Verdict(trial, tuple(await run_script(trial.script, uplink, path, process, tell_user)))
    except TrialSkipped as reason:
        return Verdict(trial, skipped=str(reason))
