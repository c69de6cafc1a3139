"""A measured correlation as text and as a plot."""

from pathlib import Path

from motewalk.readings.correlation import Correlation

PAPER_LEAST_RHO = 0.1
_BAR_WIDTH = 30


def describe(found: Correlation) -> str:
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
            span, bar = f"{band.from_m:,.1f} - {band.to_m:,.1f}", "#" * round(_BAR_WIDTH * band.rho / highest)
            lines.append(f"{span:>20}  {band.pairs:5}  {band.rho:.4f}  {bar}".rstrip())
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
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    bands = found.by_distance
    axes.errorbar(
        [(band.from_m + band.to_m) / 2 for band in bands],
        [band.rho for band in bands],
        xerr=[(band.to_m - band.from_m) / 2 for band in bands],
        marker="o",
        elinewidth=0.8,
        clip_on=False,
        label="pairs in a band of distances",
    )
    nearest = f"nearest data node, ρ = {found.rho_nearest:.4f}"
    axes.axhline(found.rho_nearest, color="tab:orange", linestyle="--", label=nearest)
    highest = max(found.rho_nearest, *(band.rho for band in bands), 0.001)
    axes.set(xlabel="distance to the reference (m)", ylabel="ρ, the share of bytes that a recode saves")
    axes.set(xlim=(0, None), ylim=(0, highest * 1.3))
    title = f"Correlation of {found.data_nodes:,} data nodes"
    if highest < PAPER_LEAST_RHO:
        title += f" (the paper assumes {PAPER_LEAST_RHO} to 1)"
    axes.set_title(title)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=150)
