import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from motewalk.base.errors import InputError
from motewalk.cli.options import AsJson, Overrides, ScenarioPath, Seed
from motewalk.cli.output import warn

Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw ρ against distance: .png, .svg or .pdf.")
]


def command(
    scenario: ScenarioPath = None,
    plot: Plot = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE.")] = False,
    seed: Seed = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Measure how much a reference shrinks real readings."""
    from motewalk.analysis.metrics.correlation import measure_correlation
    from motewalk.inputs.scenario import load_scenario
    from motewalk.inputs.scenario.schema import DEFAULT_BLOCK_BYTES
    from motewalk.views import correlation_view

    if plot is not None:
        from motewalk.views.plots.saving import check_figure_target

        check_figure_target(plot, "--plot", force)
    loaded = load_scenario(scenario, overrides or (), seed=seed)
    if loaded.sensing and loaded.data.generated:
        size = loaded.sensing.block or DEFAULT_BLOCK_BYTES
        loaded = replace(loaded, data=replace(loaded.data, overflow=size))
    found = measure_correlation(replace(loaded, sensing=None))
    if loaded.sensing and as_json:
        note = "rho_needed and fits leave out [sensing]: they know of no visits"
        found = replace(found, warnings=(*found.warnings, note))
    if plot is not None and not found.by_distance:
        raise InputError("--plot needs distances, and this field has no field.positions")
    warn(*found.warnings)
    print(
        json.dumps(asdict(found), indent=2)
        if as_json
        else correlation_view.describe(found, bool(loaded.sensing))
    )
    if plot is not None:
        correlation_view.plot(found, plot)
        print(f"The plot is in {plot}", file=sys.stderr)
