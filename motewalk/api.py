"""The Python interface. The heavy modules are imported when a run begins."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from motewalk.base.errors import memory_explained

if TYPE_CHECKING:
    from motewalk.inputs.world import World
    from motewalk.runs.run import RunOptions
    from node_agent.node import Node
    from node_agent.protocol import Protocol


class Options(TypedDict, total=False):
    """The options of `motewalk run`, under the same names."""

    sim: bool
    broker: str | None
    ca: str | PathLike[str] | None
    cert: str | PathLike[str] | None
    key: str | PathLike[str] | None
    name: str | None
    wait: float
    hosts: int | None
    clock: str | None
    planner: str | Callable[..., Any] | None
    seed: int | None
    overrides: Mapping[str, object]  # as --set: {"radio.loss": 0.2}
    until: str | None
    out: str | PathLike[str] | None
    force: bool
    agent: "type[Node] | None"
    protocol: "type[Protocol] | str | None"
    duration: float | str | None  # as --for
    codec: type | str | None


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]  # as in summary.json
    folder: Path

    @property
    def outcome(self) -> str:
        """Either "preserved" or "partial"."""
        return str(self.summary["outcome"])

    @property
    def exit_status(self) -> int:
        from motewalk.analysis.summary import exit_status

        return exit_status(self.summary)

    def __repr__(self) -> str:
        return f"Result(outcome={self.outcome!r}, folder={str(self.folder)!r})"


def run(scenario: str | PathLike[str] | None = None, **options: Unpack[Options]) -> Result:
    """Run a scenario file, or the paper's setting. Raises `InputError` or `EnvironmentFailure`."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    from motewalk.runs.run import run_simulated

    if options.get("sim"):
        with memory_explained():
            folder, summary = run_simulated(*_prepare(scenario, options))
        return Result(summary, folder.path)
    from node_agent.runtime.mqtt.loops import run_loop

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # as in a notebook, whose own loop cannot be entered again
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(run_loop, run_async(scenario, **options)).result()
    return run_loop(run_async(scenario, **options))


async def run_async(scenario: str | PathLike[str] | None = None, **options: Unpack[Options]) -> Result:
    """Like `run`, on the caller's event loop. The simulator runs on a thread."""
    import asyncio

    from motewalk.runs.run import run_brokered
    from node_agent.runtime.mqtt.loops import on_suitable_loop

    if options.get("sim"):
        return await asyncio.to_thread(run, scenario, **options)
    with memory_explained():
        folder, summary = await on_suitable_loop(run_brokered(*_prepare(scenario, options)))
    return Result(summary, folder.path)


def _prepare(scenario: str | PathLike[str] | None, options: Options) -> "tuple[World, RunOptions]":
    from motewalk.inputs.loading import load_world
    from motewalk.inputs.scenario.syntax import plain_value, write_value
    from motewalk.inputs.user_code import read_user_code
    from motewalk.runs.run import RunOptions
    from node_agent.runtime.mqtt.address import TlsFiles

    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"run() got an unexpected keyword argument {min(unknown)!r}")
    overrides = [f"{key}={write_value(value)}" for key, value in options.get("overrides", {}).items()]
    planner, duration = options.get("planner"), plain_value(options.get("duration"))
    code = read_user_code(
        options.get("agent"), options.get("protocol"), duration, planner, options.get("codec")
    )
    world = load_world(_path(scenario), overrides, plain_value(options.get("seed")), planner, code)
    return world, RunOptions(
        options.get("broker"),
        plain_value(options.get("hosts")),
        options.get("until"),
        _path(options.get("out")),
        options.get("force", False),
        tls=TlsFiles(_path(options.get("ca")), _path(options.get("cert")), _path(options.get("key"))),
        wait_s=float(options.get("wait", RunOptions.wait_s)),
        name=options.get("name"),
        clock=options.get("clock"),
    )


def _path(given: str | PathLike[str] | None) -> Path | None:
    return None if given is None else Path(given)
