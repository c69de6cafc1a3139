"""The physics of a field: radios, platforms, propagation, links and energy sources."""
