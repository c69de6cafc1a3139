"""Runs the cells that a sweep's folder still lacks, and writes its tables."""

import re
from collections import defaultdict
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from motewalk.base.errors import MotewalkError
from motewalk.inputs.user_code import NO_CODE
from motewalk.studies.batch import run_each
from motewalk.studies.sweep.grid import Cell, Grid, Means, Value
from motewalk.studies.sweep.journal import Journal
from motewalk.studies.sweep.measuring import MODULES, measure, measures_of
from motewalk.studies.sweep.user_modules import ModuleCheck
from motewalk.views.csv_files import write_sheet
from motewalk.views.plots import PLOT_KINDS
from motewalk.views.plots.intervals import estimate
from node_agent.runtime.blame import CodeExited

_PLOT_NAME = re.compile(rf"(\w+)(-page\d+)?\.({'|'.join(PLOT_KINDS)})")


class Sweep:
    def __init__(self, grid: Grid, folder: Path, force: bool) -> None:
        self.grid, self.folder = grid, folder
        self.measures = measures_of(grid.plan_only)
        self._journal = Journal(folder, {cell.key for cell in grid.cells}, force)
        self._errors: dict[str, str] = {}  # these are not journaled, so the next start tries them again
        self.exits: list[str] = []  # the errors of cells in which users' code tried to end the program
        self.changed_modules = self._forget_stale_results()

    def _forget_stale_results(self) -> list[str]:
        """A result that does not say which modules it came from is stale too."""
        results, check, changed = self._journal.results, ModuleCheck(), set[str]()
        for cell in self.grid.cells:
            if cell.code != NO_CODE and cell.key in results:
                own = check.changed(results[cell.key].get(MODULES, {}))
                changed.update(own)
                if own or MODULES not in results[cell.key]:
                    del results[cell.key]
        return sorted(changed)

    def pending(self) -> list[Cell]:
        """Seed by seed, so that a sweep that is cut short has every setting."""
        cells = {cell.key: cell for cell in self.grid.cells if cell.key not in self._journal.results}
        return sorted(cells.values(), key=lambda cell: cell.seed)

    def run(
        self, scheduler: str | None, workers: int | None
    ) -> Generator[tuple[Cell, str | None], None, None]:
        """Yield each cell as it finishes, with its error if it failed."""
        if not (cells := self.pending()):
            return
        with closing(run_each(measure, cells, scheduler=scheduler, workers=workers)) as outcomes:
            for cell, outcome in outcomes:
                if isinstance(outcome, Exception):
                    kind = "" if isinstance(outcome, MotewalkError) else f"{type(outcome).__name__}: "
                    self._errors[cell.key] = f"{kind}{outcome}"
                    if isinstance(outcome, CodeExited):
                        where = (note for note in outcome.__notes__ if note.startswith("Raised in"))
                        self.exits.append(". ".join([str(outcome), *where]))
                else:
                    self._journal.add(cell.key, outcome)
                yield cell, self._errors.get(cell.key)

    def rows(self) -> list[dict[str, Any]]:
        """The finished cells, in the grid's order."""
        rows = []
        for cell in self.grid.cells:
            place = {**cell.setting, "seed": cell.seed}
            if cell.key in self._errors:
                rows.append(place | {"status": "failed", "error": self._errors[cell.key]})
            elif cell.key in self._journal.results:
                rows.append(place | {"status": "ok"} | self._journal.results[cell.key])
                rows[-1].pop(MODULES, None)
        return rows

    def _means(self) -> Means:
        samples: dict[tuple[Value, ...], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for row in self.rows():
            for name in filter(row.__contains__, self.measures):
                samples[tuple(row[column] for column in self.grid.columns)][name].append(row[name])
        return {
            setting: {name: estimate(values) for name, values in own.items()}
            for setting, own in samples.items()
        }

    def write_tables(self) -> Means:
        columns, means = self.grid.columns, self._means()
        results = [*self.measures] if self.grid.plan_only else ["outcome", *self.measures, "trace_sha256"]
        write_sheet(self.folder / "results.csv", [*columns, "seed", "status", *results, "error"], self.rows())
        rows = (
            dict(zip(columns, setting, strict=True)) | {"measure": name} | one.columns()
            for setting, own in means.items()
            for name, one in own.items()
        )
        statistics = ("measure", "seeds", "mean", "ci95_low", "ci95_high")
        write_sheet(self.folder / "means.csv", [*columns, *statistics], rows)
        return means

    def draw(self, means: Means, files: Sequence[Path]) -> list[Path]:
        """Each file is named for its measure. Those of an earlier start are brought up to date too."""
        from motewalk.studies.sweep.charts import plot_means

        folder = self.folder / "plots"
        folder.mkdir(exist_ok=True)
        labels, paths = measures_of(plan_only=False), dict.fromkeys(folder / file for file in files)
        for earlier in sorted(folder.iterdir()):
            if (found := _PLOT_NAME.fullmatch(earlier.name)) and found[1] in labels:
                earlier.unlink()
                paths[earlier.with_stem(found[1])] = None
        columns = self.grid.columns
        return [
            file for path in paths for file in plot_means(columns, means, path.stem, labels[path.stem], path)
        ]
