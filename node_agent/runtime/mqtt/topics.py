"""A run's topics. An endpoint's name is a whole level, so that a broker's ACL can match it to a user."""

from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote

COORDINATOR = "coordinator"
ANY = "+"


@dataclass(frozen=True)
class Topics:
    name: str  # the user's text

    @cached_property
    def root(self) -> str:
        return f"motewalk/{quote(self.name, safe='', errors='surrogateescape')}"

    def tx(self, endpoint: str) -> str:
        """To the medium."""
        return f"{self.root}/{endpoint}/tx"

    def rx(self, endpoint: str) -> str:
        """From the medium."""
        return f"{self.root}/{endpoint}/rx"

    def report(self, endpoint: str) -> str:
        """From an endpoint's nodes to the coordinator."""
        return f"{self.root}/{endpoint}/report"

    def order(self, endpoint: str) -> str:
        """From the coordinator to an endpoint's nodes."""
        return f"{self.root}/{endpoint}/order"


def reaches_mote(topic: str) -> bool:
    """A foreign mote reads it, and is sent only what docs/protocol.md describes."""
    return endpoint_of(topic).startswith("mote-") and topic.endswith("/rx")


def endpoint_of(topic: str) -> str:
    return topic.split("/")[2]
