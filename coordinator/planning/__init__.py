"""From a surveyed field to walks and moves."""

from coordinator.planning.plan import make_plan

__all__ = ["make_plan"]
