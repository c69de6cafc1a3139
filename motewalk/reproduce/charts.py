"""Figures 5, 6, 9 and 10. Each CSV holds the very points that its plot shows."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from motewalk.reproduce.tables import Estimate, write_csv
from motewalk.reproduce.trials import (
    CORRELATIONS,
    PLANNERS,
    Setting,
    Trials,
    settings_by_ratio,
    valid_settings,
)

# Okabe and Ito's colours, which stay apart for the colour-blind
STYLES = {
    "b-walk": ("#999999", "v"),
    "stf-walk": ("#E69F00", "^"),
    "lp-walk": ("#0072B2", "s"),
    "optimal": ("#009E73", "o"),
    "joint": ("#CC79A7", "D"),
}
AXIS_LABELS = {"data_nodes": "data nodes, p", "size_ratio": "R/m"}


def figure_5(folder: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    rows = []
    for correlation, (colour, marker) in zip(CORRELATIONS, STYLES.values(), strict=True):
        settings = valid_settings(correlation)
        counts = [setting.data_nodes for setting in settings]
        style = {"color": colour, "marker": marker, "markersize": 4, "label": f"ρ = {correlation:g}"}
        left.plot(counts, [setting.q for setting in settings], **style)
        right.plot(counts, [setting.data_nodes - setting.q for setting in settings], **style)
        rows += [{**s._asdict(), "q": s.q, "most_initiators": s.data_nodes - s.q} for s in settings]
    _label(left, "data_nodes", "aggregators, q")
    _label(right, "data_nodes", "most initiators, p − q")
    left.legend(frameon=False)
    figure.suptitle("Figure 5. Overflows that aggregation can make fit: 50 nodes, R = m")
    figure.savefig(folder / "figure5.png", dpi=120)
    write_csv(folder / "figure5.csv", rows)


def figure_6(folder: Path, trials: Trials) -> None:
    title = "Figure 6. STF-Walk against B-Walk at ρ = 0.5"
    _compare(folder / "figure6", title, trials, {"": valid_settings()}, "data_nodes", PLANNERS)


def figure_9(folder: Path, trials: Trials) -> None:
    series = {f"ρ = {correlation:g}": valid_settings(correlation) for correlation in CORRELATIONS}
    _compare(folder / "figure9", "Figure 9. By p and ρ", trials, series, "data_nodes", PLANNERS[1:])


def figure_10(folder: Path, trials: Trials) -> None:
    series = {}
    for name, settings in (("fewest", settings_by_ratio(0)), ("most", settings_by_ratio(-1))):
        series[f"{name} valid p: {', '.join(str(setting.data_nodes) for setting in settings)}"] = settings
    _compare(folder / "figure10", "Figure 10. By R/m at ρ = 0.5", trials, series, "size_ratio", PLANNERS[1:])


def _compare(
    stem: Path,
    title: str,
    trials: Trials,
    series: dict[str, list[Setting]],
    across: str,
    planners: Sequence[str],
) -> None:
    """A row of panels for each series: aggregation, its gain over the first planner, and the whole job."""
    baseline = planners[0]
    gain = f"gain_over_{baseline.replace('-', '_')}_percent"
    labels = {
        "aggregation_j": "aggregation (J)",
        gain: f"aggregation saved against {baseline} (%)",
        "total_j": "aggregation + offloading (J)",
    }
    figure = Figure(figsize=(13, 1 + 3.2 * len(series)), layout="constrained")
    rows = []
    grid = figure.subplots(len(series), len(labels), squeeze=False)
    for panels, (name, settings) in zip(grid, series.items(), strict=True):
        places = [getattr(setting, across) for setting in settings]
        for axes, (measure, label) in zip(panels, labels.items(), strict=True):
            # joint spends more on aggregation on purpose, so it has no gain there to show.
            for planner in [p for p in planners if measure != gain or p not in (baseline, "joint")]:
                points = [
                    Estimate.of(
                        trials.gains(s, planner, baseline)
                        if measure == gain
                        else trials.values(s, planner, measure)
                    )
                    for s in settings
                ]
                _draw(axes, places, points, planner, shift=0.05 * (planners.index(planner) - 2))
                rows += [
                    {**setting._asdict(), "planner": planner, "measure": measure, "fields": len(trials.seeds)}
                    | {"mean": mean, "ci95_low": mean - margin, "ci95_high": mean + margin}
                    for setting, (mean, margin) in zip(settings, points, strict=True)
                ]
            _label(axes, across, label)
            axes.set(title=name, xlim=(places[0] - 0.6, places[-1] + 0.6))
    handles, names = grid[0][0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=len(planners), frameon=False)
    figure.suptitle(f"{title}: means of {len(trials.seeds)} fields, with 95% confidence intervals")
    figure.savefig(stem.with_suffix(".png"), dpi=110)
    write_csv(stem.with_suffix(".csv"), rows)


def _draw(axes: Axes, places: list[int], points: list[Estimate], planner: str, shift: float) -> None:
    """`shift` keeps the planners' intervals from hiding one another."""
    (colour, marker), (means, margins) = STYLES[planner], zip(*points, strict=True)
    shifted = [place + shift for place in places]
    axes.errorbar(
        shifted, means, margins, color=colour, marker=marker, ms=4, lw=1.2, capsize=2, label=planner
    )


def _label(axes: Axes, across: str, measure: str) -> None:
    axes.set(xlabel=AXIS_LABELS[across], ylabel=measure)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
