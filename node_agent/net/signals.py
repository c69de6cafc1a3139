"""Gets bids and receipts across one hop: each is repeated until the neighbour answers with Heard."""

from node_agent.energy import OVERHEAD, RETRY
from node_agent.frames import Bid, Heard, Receipt
from node_agent.net.radio import Radio
from node_agent.net.retries import RetryTimer

# A needless repeat is booked as a retry, and a needless probe is not. So a repeat waits this much longer.
WAIT_FACTOR = 3


class Retransmitter:
    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._pending: dict[tuple[int, int, int], tuple[Bid | Receipt, int, RetryTimer]] = {}
        self._answers: list[tuple[Heard, bool]] = []

    @property
    def done(self) -> bool:
        return not self._pending and not self._answers

    def post(self, frame: Bid | Receipt, purpose: int) -> None:
        timer = RetryTimer(self._radio.links[frame.dst])
        self._pending[frame.dst, frame.transfer, frame.hop] = (frame, purpose, timer)

    def answer(self, frame: Bid | Receipt, again: bool) -> None:
        self._answers.append((Heard(frame.dst, frame.src, frame.epoch, frame.transfer, frame.hop), again))

    def on_heard(self, heard: Heard) -> None:
        self._pending.pop((heard.src, heard.transfer, heard.hop), None)

    def pump(self, now: float) -> None:
        radio = self._radio
        for heard, again in self._answers:
            radio.answer(heard, radio.links[heard.dst], OVERHEAD, again)
        self._answers.clear()
        for frame, purpose, timer in self._pending.values():
            link = radio.links[frame.dst]
            if link.broken or radio.flat:
                continue
            if timer.take_try(radio.woken_at):
                radio.send(frame, link.length_m, purpose if timer.tries == 1 else RETRY)
                radio.moved += 1
                timer.start(now, WAIT_FACTOR * timer.wait_s())
            radio.wake(timer.deadline)
