"""What a correlation says that a block will shrink to."""

from node_agent.policy.savings import ShrunkSize as Estimate
from node_agent.policy.savings import as_written

__all__ = ["Estimate", "as_written"]
