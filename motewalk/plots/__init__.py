"""Figures. Only `layout` and `intervals` may be imported without the cost of matplotlib."""
