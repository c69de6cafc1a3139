import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from motewalk.base.errors import InputError
from motewalk.cli.options import AsJson, Workers
from motewalk.views.plots import PLOT_KINDS

PROGRESS_LINES = 10


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the plots and tables.")] = Path(
        "runs/paper"
    ),
    seeds: Annotated[int, typer.Option(metavar="N", min=2, max=10_000, help="Fields for each point.")] = 10,
    first_seed: Annotated[int, typer.Option(metavar="K", min=0, max=2**62, help="The first field's.")] = 1,
    effort: Annotated[float, typer.Option(metavar="X", help="As plan.effort. Less is quicker.")] = 1.0,
    kind: Annotated[str, typer.Option("--format", metavar="png|svg|pdf", help="Of the plots.")] = "png",
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Draw the paper's Figures 5 to 10 over seeded fields, with optimal and joint beside its methods."""
    from motewalk.studies.reproduce.figures import reproduce
    from motewalk.studies.reproduce.trials import Design

    if kind not in PLOT_KINDS:
        raise InputError(f"--format must be one of {', '.join(PLOT_KINDS)}, not {kind!r}")
    claims = reproduce(out, Design(range(first_seed, first_seed + seeds), effort), kind, workers, _tell)
    if as_json:
        print(json.dumps({"folder": str(out), "claims": [asdict(claim) for claim in claims]}))
        return
    for claim in claims:
        print(f"{claim.subject}\n  paper: {claim.paper}\n  here:  {claim.measured}")
    print(f"\nPlots and tables are in {out}")


def _tell(done: int, total: int) -> None:
    if not done or done * PROGRESS_LINES // total > (done - 1) * PROGRESS_LINES // total:
        print(f"{done:,} of {total:,} fields planned", file=sys.stderr)
