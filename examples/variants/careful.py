"""A variant that keeps the rules. `motewalk fuzz --agent careful:Careful`, run in this folder, passes."""

from node_agent.control import Label, Span
from node_agent.node import Node


class Careful(Node):
    """Reads back what it has written, before it says that it has stored it."""

    def keep(self, label: Label, start: int, data: bytes) -> bool:
        written = Span(start, start + len(data))
        return super().keep(label, start, data) and self.storage.read(label, written) == data
