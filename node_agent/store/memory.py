"""The account of a node's RAM: how much is held, and the most that ever was."""


class Memory:
    """The ledger. It refuses nothing: orders are made to fit, and rule 9 checks that they did."""

    __slots__ = ("held_bytes", "peak_bytes")

    def __init__(self) -> None:
        self.held_bytes = self.peak_bytes = 0

    def hold(self, size: int) -> None:
        self.held_bytes += size
        if self.held_bytes > self.peak_bytes:
            self.peak_bytes = self.held_bytes

    def free(self, size: int) -> None:
        self.held_bytes -= size

    def use(self, size: int) -> None:
        """Hold for a moment."""
        self.peak_bytes = max(self.peak_bytes, self.held_bytes + size)
