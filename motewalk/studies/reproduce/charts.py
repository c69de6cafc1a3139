"""Figures 5, 6, 9 and 10. Each function draws one, and returns the very points that it shows."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.ticker import MaxNLocator

from motewalk.studies.reproduce.trials import (
    CORRELATIONS,
    PLANNERS,
    Setting,
    Trials,
    settings_by_ratio,
    valid_settings,
)
from motewalk.views.plots.curves import COLOURS, MARKERS, draw_curves
from motewalk.views.plots.intervals import Estimate, estimate
from motewalk.views.plots.saving import figure_for

Rows = list[dict[str, object]]

AXIS_LABELS = {"data_nodes": "data nodes, p", "size_ratio": "R/m"}
GAIN = "gain_percent"


def figure_5(path: Path) -> Rows:
    rows: Rows = []
    with figure_for(path, 9, 3.6) as figure:
        left, right = figure.subplots(1, 2)
        for correlation, colour, marker in zip(CORRELATIONS, COLOURS, MARKERS, strict=False):
            settings = valid_settings(correlation)
            counts = [setting.data_nodes for setting in settings]
            style = {"color": colour, "marker": marker, "markersize": 4, "label": f"ρ = {correlation:g}"}
            left.plot(counts, [setting.q for setting in settings], **style)
            right.plot(counts, [setting.most_initiators for setting in settings], **style)
            rows += [{**s._asdict(), "q": s.q, "most_initiators": s.most_initiators} for s in settings]
        for axes, label in ((left, "aggregators, q"), (right, "most initiators, p − q")):
            axes.set(xlabel=AXIS_LABELS["data_nodes"], ylabel=label, ylim=(0, None))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        left.legend()
        figure.suptitle("Figure 5. Overflows that aggregation can make fit: 50 nodes, R = m")
    return rows


def figure_6(path: Path, trials: Trials) -> Rows:
    title = "Figure 6. STF-Walk against B-Walk"
    return _compare(path, title, trials, {"ρ = 0.5": valid_settings()}, "data_nodes", "b-walk")


def figure_9(path: Path, trials: Trials) -> Rows:
    series = {f"ρ = {correlation:g}": valid_settings(correlation) for correlation in CORRELATIONS}
    return _compare(path, "Figure 9. By p and ρ", trials, series, "data_nodes", "stf-walk")


def figure_10(path: Path, trials: Trials) -> Rows:
    series = {}
    for name, settings in (("fewest", settings_by_ratio(0)), ("most", settings_by_ratio(-1))):
        series[f"{name} valid p: {', '.join(str(setting.data_nodes) for setting in settings)}"] = settings
    return _compare(path, "Figure 10. By R/m at ρ = 0.5", trials, series, "size_ratio", "stf-walk")


def _compare(
    path: Path, title: str, trials: Trials, series: dict[str, list[Setting]], across: str, baseline: str
) -> Rows:
    """A row of panels for each series: aggregation, its gain on the baseline, and the whole job."""
    labels = {
        "aggregation_j": "aggregation (J)",
        GAIN: f"aggregation saved on {baseline} (%)",
        "total_j": "aggregation + offloading (J)",
    }
    rows: Rows = []
    with figure_for(path, 11, 0.9 + 2.8 * len(series)) as figure:
        grid = figure.subplots(len(series), len(labels), squeeze=False)
        for panels, (name, settings) in zip(grid, series.items(), strict=True):
            for axes, (measure, label) in zip(panels, labels.items(), strict=True):
                curves = {p: _curve(trials, settings, p, measure, baseline) for p in PLANNERS}
                draw_curves(axes, [getattr(setting, across) for setting in settings], curves)
                axes.set(title=name, xlabel=AXIS_LABELS[across], ylabel=label)
                if measure != GAIN:  # an axis that starts elsewhere makes small differences look large
                    axes.set_ylim(bottom=0)
                rows += [
                    {**setting._asdict(), "planner": planner, "measure": measure}
                    | {"baseline": baseline if measure == GAIN else None}
                    | point.columns()
                    for planner, curve in curves.items()
                    for setting, point in zip(settings, curve, strict=True)
                    if point
                ]
        figure.legend(*grid[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
        figure.suptitle(f"{title}: means of {len(trials.seeds)} fields, with 95% confidence intervals")
    return rows


def _curve(
    trials: Trials, settings: Sequence[Setting], planner: str, measure: str, baseline: str
) -> list[Estimate | None]:
    if measure != GAIN:
        return [estimate(trials.values(setting, planner, measure)) for setting in settings]
    # joint spends more on aggregation on purpose, so it has no gain there to show.
    gains = planner in PLANNERS[PLANNERS.index(baseline) + 1 : PLANNERS.index("joint")]
    return [estimate(trials.gains(setting, planner, baseline)) if gains else None for setting in settings]
