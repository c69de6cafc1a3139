"""A run's topics. A party's name is a whole level, so that a broker's ACL can match it to a user."""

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

    def tx(self, party: str) -> str:
        """To the medium."""
        return f"{self.root}/{party}/tx"

    def rx(self, party: str) -> str:
        """From the medium."""
        return f"{self.root}/{party}/rx"

    def report(self, party: str) -> str:
        """From a party's nodes to the coordinator."""
        return f"{self.root}/{party}/report"

    def order(self, party: str) -> str:
        """From the coordinator to a party's nodes."""
        return f"{self.root}/{party}/order"


def party_of(topic: str) -> str:
    return topic.split("/")[2]
