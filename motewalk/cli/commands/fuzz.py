from pathlib import Path
from typing import Annotated

import typer

from motewalk.base.errors import InputError
from motewalk.cli.options import (
    Agent,
    AsJson,
    Codec,
    Duration,
    Overrides,
    OwnPlanner,
    Protocol,
    Scheduler,
    Workers,
)
from motewalk.cli.output import print_result

MOST_SEEDS = 2**62


def command(
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIO", help="Draw faults on this field. Default: draw the fields too."),
    ] = None,
    overrides: Overrides = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=MOST_SEEDS, help="How many to try.")] = 500,
    first_seed: Annotated[int, typer.Option(metavar="K", min=0, max=MOST_SEEDS, help="Where to begin.")] = 1,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to save failures.")] = Path("runs/fuzz"),
    agent: Agent = None,
    protocol: Protocol = None,
    duration: Duration = None,
    planner: OwnPlanner = None,
    codec: Codec = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Check the protocol on random fields and faults, and shrink what fails.

    Exit status: 0 nothing failed, 3 a rule was broken, a mission hung or fell short of a second run,
    or your code raised an exception.
    """
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from motewalk.inputs.scenario import load_scenario
    from motewalk.inputs.user_code import built_in
    from motewalk.studies.fuzz.campaign import Tally, fuzz
    from motewalk.studies.fuzz.findings import describe_campaign
    from motewalk.studies.fuzz.subject import Subject

    subject = Subject.of_flags(agent, protocol, duration, planner, codec)
    if built_in(planner) and not (scenario or overrides):
        raise InputError("--planner takes module:function here, since each drawn field draws a built-in one.")
    own = (
        load_scenario(scenario, overrides or (), planner=built_in(planner)) if scenario or overrides else None
    )
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("starting", total=seeds)

        def show(tally: Tally) -> None:
            text = "shrinking" if tally.seeds == seeds else f"{tally.outcomes['failed']:,} failed"
            progress.update(task, completed=tally.seeds, description=text)

        chosen = range(first_seed, first_seed + seeds)
        result = fuzz(chosen, out, subject, own, scheduler=scheduler, workers=workers, on_progress=show)
    print_result(as_json, result, describe_campaign(result, bool(protocol)))
    raise typer.Exit(3 if result["failures"] else 0)
