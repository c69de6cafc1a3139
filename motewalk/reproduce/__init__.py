"""The paper's evaluation, repeated over seeded fields."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

from motewalk.errors import InputError
from motewalk.reproduce import charts, maps
from motewalk.reproduce.claims import Claim, measure_claims
from motewalk.reproduce.tables import write_csv
from motewalk.reproduce.trials import run_trials

__all__ = ["reproduce"]


def reproduce(
    folder: Path, seeds: Sequence[int], workers: int | None, on_progress: Callable[[int, int], None]
) -> list[Claim]:
    """Write Figures 5 to 10 as PNG and CSV, every single plan's energy, and the claims as measured."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    charts.figure_5(folder)  # it needs no plans, so a folder that cannot be written fails at once
    trials = run_trials(seeds, workers, on_progress)
    write_csv(folder / "plans.csv", trials.rows())
    for figure in (charts.figure_6, charts.figure_9, charts.figure_10):
        figure(folder, trials)
    maps.figures_7_and_8(folder, seeds[0])
    claims = measure_claims(trials)
    write_csv(folder / "claims.csv", [asdict(claim) for claim in claims])
    return claims
