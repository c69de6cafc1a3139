"""A measured correlation as text and as a plot."""

from pathlib import Path

from motewalk.analysis.metrics.correlation import Correlation

PAPER_LEAST_RHO = 0.1
_BAR_WIDTH = 30


def describe(found: Correlation, keeps_arriving: bool = False) -> str:
    lines = [
        f"A block takes {found.solo_bytes:,.0f} bytes alone, and {found.with_nearest_bytes:,.0f} with the "
        f"nearest data node as its reference: ρ = {found.rho_nearest:.4f}.",
    ]
    if found.rho_nearest < PAPER_LEAST_RHO:
        lines.append(
            f"That is below the paper's range of {PAPER_LEAST_RHO} to 1. Aggregation will save little."
        )
    if found.by_distance:
        highest = max(band.rho for band in found.by_distance) or 1.0
        lines += ["", f"{'distance (m)':>20}  pairs       ρ"]
        for band in found.by_distance:
            span = " - ".join(dict.fromkeys(f"{end_m:,.1f}" for end_m in (band.from_m, band.to_m)))
            bar = "#" * round(_BAR_WIDTH * band.rho / highest)
            lines.append(f"{span:>20}  {band.pairs:5}  {band.rho:.4f}  {bar}".rstrip())
    if keeps_arriving:
        whole = "Readings and files are measured whole. A period's block is shorter, and may save less."
        return "\n".join([*lines, "", whole, "What fits depends on the visits: `run --sim` shows it."])
    lines += [
        "",
        f"{found.data_nodes:,} data nodes have {found.overflow_bytes:,} bytes, and can reach room for "
        f"{found.storage_bytes:,}.",
        _verdict(found),
    ]
    return "\n".join(lines)


def _verdict(found: Correlation) -> str:
    if found.rho_needed is None:
        return "The field cannot hold them at any ρ: a part of it lacks the room for even one reference."
    if found.rho_needed == 0:
        return "The field holds them without aggregation."
    if found.fits:
        return f"They need ρ = {found.rho_needed:.4f}, so the field can hold them if references are near."
    return f"The field cannot hold them: that would need ρ = {found.rho_needed:.4f}."


def plot(found: Correlation, path: Path) -> None:
    from motewalk.views.plots.curves import COLOURS
    from motewalk.views.plots.saving import figure_for

    bands = found.by_distance
    highest = max(found.rho_nearest, *(band.rho for band in bands), 0.001)
    title = f"Correlation of {found.data_nodes:,} data nodes"
    if highest < PAPER_LEAST_RHO:
        title += f" (the paper assumes {PAPER_LEAST_RHO} to 1)"
    with figure_for(path, 5.7, 3.7) as figure:
        axes = figure.subplots()
        axes.errorbar(
            [(band.from_m + band.to_m) / 2 for band in bands],
            [band.rho for band in bands],
            xerr=[(band.to_m - band.from_m) / 2 for band in bands],
            color=COLOURS[0],
            marker="o",
            markersize=4.5,
            elinewidth=0.8,
            clip_on=False,
            label="pairs in a band of distances",
        )
        nearest = f"nearest data node, ρ = {found.rho_nearest:.4f}"
        axes.axhline(found.rho_nearest, color=COLOURS[1], linestyle="--", label=nearest)
        axes.set(xlabel="distance to the reference (m)", ylabel="ρ, the share of bytes that a recode saves")
        axes.set(title=title, xlim=(0, None), ylim=(0, highest * 1.15))
        figure.legend(loc="outside lower center", ncols=2)
