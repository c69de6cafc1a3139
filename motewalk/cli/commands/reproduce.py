"""`motewalk reproduce`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from motewalk.cli.options import AsJson


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the plots and tables.")] = Path(
        "figures"
    ),
    fields: Annotated[int, typer.Option(metavar="N", min=2, help="Random fields for each point.")] = 10,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The first field's seed.")] = 1,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one a core.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Draw the paper's Figures 5 to 10 over seeded fields, with optimal and joint beside its methods."""
    from rich.console import Console
    from rich.progress import Progress

    from motewalk.reproduce import reproduce

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Planning", total=None)
        claims = reproduce(
            out,
            range(seed, seed + fields),
            jobs,
            lambda done, total: progress.update(task, completed=done, total=total),
        )
    if as_json:
        print(json.dumps({"folder": str(out), "claims": [asdict(claim) for claim in claims]}))
        return
    for claim in claims:
        print(f"{claim.subject}\n  paper: {claim.paper}\n  here:  {claim.measured}")
    print(f"\nPlots and tables are in {out}")
