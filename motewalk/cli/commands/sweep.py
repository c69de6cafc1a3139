import json
import signal
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from motewalk.base.errors import InputError
from motewalk.base.folder_lock import locked
from motewalk.base.interrupts import handle_stop_signals, interrupts_deferred
from motewalk.base.names import shown, some_of, suggestion
from motewalk.base.units import counted
from motewalk.cli.options import (
    AsJson,
    Codec,
    Duration,
    Overrides,
    Protocol,
    ScenarioPath,
    Scheduler,
    Workers,
)
from motewalk.cli.output import warn
from motewalk.views.plots import PLOT_KINDS

RUN_PLOTS = ("saved_share", "spent_j", "aggregation_j", "offload_j")
PROTOCOL_PLOTS = ("delivered_share", "spent_j", "frames")
PLAN_PLOTS = ("planned_total_j", "planned_aggregation_j", "planned_offload_j")


def command(
    context: typer.Context,
    scenario: ScenarioPath = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="section.key=A,B,...",
            help="An axis of the grid: values, or FIRST..LAST[:STEP]. May be repeated.",
        ),
    ] = None,
    planners: Annotated[
        list[str] | None,
        typer.Option("--planner", metavar="A,B,...", help="Planners to compare."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Seeds for each setting.")] = 10,
    first_seed: Annotated[
        int | None, typer.Option(metavar="K", min=0, max=2**62, help="Default: the scenario's seed.")
    ] = None,
    overrides: Overrides = None,
    plan_only: Annotated[bool, typer.Option("--plan-only", help="Plan, and simulate nothing.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The sweep's folder, where it resumes. Default: one in runs/."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Drop the results in DIR of another grid.")] = False,
    plots: Annotated[
        list[str] | None,
        typer.Option("--plot", metavar="MEASURE[.pdf|.svg]", help="A column to plot. May be repeated."),
    ] = None,
    protocol: Protocol = None,
    duration: Duration = None,
    codec: Codec = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a scenario over a grid of keys, planners and seeds, and write tables and plots.

    Exit status: 0 every cell ran, 1 some failed, 2 bad input, 3 a rule was broken, 4 the environment failed.
    """
    from motewalk.inputs.user_code import read_user_code
    from motewalk.studies.batch import check_address
    from motewalk.studies.sweep.display import describe_means, show_progress
    from motewalk.studies.sweep.grid import build_grid
    from motewalk.studies.sweep.sweeping import Sweep

    handle_stop_signals(signal.default_int_handler)
    if scheduler is not None:
        check_address(scheduler)
    code = read_user_code(
        None, protocol, duration, ",".join(planners) if planners and protocol else None, codec
    )
    if protocol and plan_only:
        raise InputError("a --protocol makes no plan, so it takes no --plan-only.")
    files = _plot_files(
        plots or list(PLAN_PLOTS if plan_only else PROTOCOL_PLOTS if protocol else RUN_PLOTS), plan_only
    )
    grid = build_grid(
        scenario,
        vary=vary or (),
        planners=planners or (),
        overrides=overrides or (),
        seeds=seeds,
        first_seed=first_seed,
        plan_only=plan_only,
        code=code,
    )
    out = out or grid.default_folder()
    context.with_resource(locked(out, "sweep"))
    sweep = Sweep(grid, out, force)
    total = len(grid.cells)
    done = total - len(sweep.pending())
    print(counted(total, "cell") + (f", of which {done:,} are done already" if done else ""), file=sys.stderr)
    if sweep.changed_modules:
        print(
            f"Results are made anew, as these modules have changed: {some_of(sweep.changed_modules)}",
            file=sys.stderr,
        )
    try:
        with closing(sweep.run(scheduler, workers)) as finished:
            show_progress(finished, done, total)
    except KeyboardInterrupt:
        print(f"\nInterrupted. The same command goes on from the results in {out}", file=sys.stderr)
        raise
    finally:
        with interrupts_deferred():
            means = sweep.write_tables()
    drawn = sweep.draw(means, files)
    plotted = list(dict.fromkeys(file.stem for file in files))
    for measure in plotted:
        if plots and means and not any(measure in own for own in means.values()):
            warn(f"--plot {measure}: no cell has this measure, so there is no plot of it")
    rows = sweep.rows()
    failed = sum(row["status"] == "failed" for row in rows)
    broken = sum(bool(row.get("violations")) for row in rows)
    if as_json:
        counts = {"cells": total, "resumed": done, "failed": failed, "with_violations": broken}
        print(json.dumps(counts | {"folder": str(out), "plots": list(map(str, drawn)), "rows": rows}))
    else:
        print("\n".join(describe_means(grid.columns, means, plotted)))
        print("Means over the seeds, with 95% confidence intervals.\n" if means and seeds > 1 else "")
        if failed:
            print(f"{counted(failed, 'cell')} failed. The column `error` says why.")
        if broken:
            print(f"A rule was broken in {counted(broken, 'cell')}. See the column `violations`.")
        print(f"Files are in {out}: results.csv, means.csv and {counted(len(drawn), 'plot')} in plots/")
    if sweep.exits:
        print(f"motewalk: {sweep.exits[0]}", file=sys.stderr)
    raise typer.Exit(3 if broken or sweep.exits else 1 if failed else 0)


def _plot_files(names: list[str], plan_only: bool) -> list[Path]:
    from motewalk.studies.sweep.measuring import measures_of

    known, files = measures_of(plan_only), []
    for name in names:
        measure, _, kind = name.partition(".")
        if measure not in known:
            hint = suggestion(measure, known) or f" Known here: {', '.join(known)}."
            raise InputError(f"--plot: there is no measure {shown(measure)}.{hint}")
        if kind not in ("", *PLOT_KINDS):
            raise InputError(f"--plot {name}: a plot is .png, .svg or .pdf")
        files.append(Path(f"{measure}.{kind or 'png'}"))
    return files
