"""Figures. Only `layout`, `labels` and `intervals` may be imported without the cost of matplotlib."""

PLOT_KINDS = ("png", "svg", "pdf")
