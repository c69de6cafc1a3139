"""What counts as enough battery, wherever a load is only known roughly."""

# Bytes may have to cross a node again, after a recall or a failed transfer, and weak links take retries.
MARGIN = 4


def ample_for(load: float) -> float:
    """What a battery must hold for this load not to be in doubt, in the load's own unit."""
    return MARGIN * load
