import sys
from pathlib import Path
from typing import Annotated

import typer

from motewalk.cli.options import AsJson, Overrides, Planner, ScenarioPath, Seed
from motewalk.cli.output import print_result, warn


def command(
    scenario: ScenarioPath = None,
    planner: Planner = None,
    seed: Seed = None,
    overrides: Overrides = None,
    walks_only: Annotated[bool, typer.Option("--walks-only", help="Leave offloading out.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the plan: .png, .svg or .pdf.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show the walks, the offloading and their energy, without a run."""
    from motewalk.analysis.plans import plan_json, plan_world
    from motewalk.inputs.loading import load_world
    from motewalk.inputs.user_code import read_user_code
    from motewalk.record.records import describe_world
    from motewalk.views.terminal import describe_plan_text

    if plot:
        from motewalk.views.plots.saving import check_figure_target

        check_figure_target(plot, "--plot", force)
    world = load_world(scenario, overrides or (), seed, planner, read_user_code(planner=planner))
    warn(*world.warnings)
    made = plan_world(world, walks_only)
    if not world.scenario.control.plans:
        warn(
            'this is what a coordinator would plan. With mission.control = "none" the nodes '
            "follow no plan, and `run --sim` shows what they do."
        )
    plan = plan_json(made, [mote.name for mote in world.roster.motes])
    advice = []
    if not plan["feasible"]:
        from motewalk.analysis.diagnosis import advise_plan
        from motewalk.runs.experiments import experiments_on

        advice = advise_plan(experiments_on(world))
    print_result(as_json, plan | {"advice": advice}, [*describe_plan_text(plan, walks_only), *advice])
    if plot:
        from motewalk.views.plots.plan import plot_plan

        plot_plan(describe_world(world, "", with_digests=False), made, plot)
        print(f"The plot is in {plot}", file=sys.stderr)
