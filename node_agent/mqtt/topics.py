"""A run's topics. A party's name is a whole level, so that a broker's ACL can match it to a user."""

from dataclasses import dataclass

COORDINATOR = "coordinator"
ANY = "+"


@dataclass(frozen=True, slots=True)
class Topics:
    run: str

    @property
    def root(self) -> str:
        return f"motewalk/{self.run}"

    def tx(self, host: str) -> str:
        """From a host to the medium."""
        return f"{self.root}/{host}/tx"

    def rx(self, host: str) -> str:
        """From the medium to a host."""
        return f"{self.root}/{host}/rx"

    def report(self, host: str) -> str:
        """From a host's nodes to the coordinator."""
        return f"{self.root}/{host}/report"

    def order(self, host: str) -> str:
        """From the coordinator to a host's nodes."""
        return f"{self.root}/{host}/order"


def host_of(topic: str) -> str:
    return topic.split("/")[2]
