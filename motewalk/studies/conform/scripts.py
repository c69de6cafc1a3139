"""The cases that a sound mission never brings about. Each demands only what version 1 has always said."""

import sys
from collections.abc import Callable

from motewalk.runs.mqtt.motes.joining import LEAST_TIMEOUT_S
from motewalk.studies.conform.blocks import (
    ALSO_SIMILAR,
    LABELS,
    RECODED,
    SIMILAR,
    SPOILED,
    UNRELATED,
    WHOLE,
    Transfer,
    offload,
    token,
)
from motewalk.studies.conform.flash_checks import Flash, expect_flash, expect_state
from motewalk.studies.conform.network import CHUNK_BYTES, ENERGY, LINK_M, Network
from motewalk.studies.conform.roles import FRAME_BYTES, MOTE
from motewalk.studies.conform.session import TrialFailed, TrialSkipped
from node_agent.control import Holding, Label, Release, Span, Survey
from node_agent.frames import Ack, Beacon, Bid, Data, Frame, Probe, Receipt
from node_agent.runtime.mqtt.service import new_session
from node_agent.runtime.notes import Holds

OWN = LABELS[MOTE]
# Their edges fall inside chunks.
HEAD, MIDDLE, TAIL = Span(0, 700), Span(700, 1_900), Span(1_900, WHOLE.end)
ONE_CHUNK = Span(0, CHUNK_BYTES)
FEW_TRIES = 3
QUIET_S = 0.5  # how long to watch that a mote does not do what is forbidden
USER_S, UNATTENDED_S = 120.0, 20.0  # to switch a board off and on


async def receipt(net: Network) -> None:
    await net.join()
    await _start_without_receipts(net, offload(MOTE, 2, span=MIDDLE))
    await expect_flash(net, {OWN: [WHOLE]}, "before the Receipt")
    net.resume()
    await net.finish()
    await expect_flash(net, {OWN: [HEAD, TAIL]}, "after the Receipt")
    await net.carry(Transfer((MOTE, 2), TAIL))
    await expect_flash(net, {OWN: [HEAD, TAIL]}, "after a transfer without `receipt`")
    await net.end()


async def multi_hop(net: Network) -> None:
    await net.join()
    await _start_without_receipts(
        net, offload(MOTE, 2, 3, 4, span=TAIL), offload(2, 3, MOTE, 4, 5, span=MIDDLE)
    )
    net.resume()
    await net.finish()
    await net.carry(offload(4, 3, 2, MOTE, span=MIDDLE), offload(3, 2, MOTE, span=TAIL))
    await net.carry(Transfer((MOTE, 3, 5), MIDDLE, block=4))
    await expect_flash(net, {OWN: [HEAD, MIDDLE], LABELS[3]: [TAIL], LABELS[4]: [MIDDLE]}, "at the end")
    await net.end()


async def full_flash(net: Network) -> None:
    await net.join(capacity_bytes=HEAD.end)
    await net.carry(offload(2, MOTE, span=HEAD), offload(MOTE, 3, span=TAIL))
    await net.carry_in_vain(offload(4, MOTE, span=Span(0, 1)), "its flash had no room for one more byte")
    await net.carry(Transfer((3, MOTE), TAIL, block=MOTE))  # a recall needs no room
    await expect_flash(net, {OWN: [WHOLE], LABELS[2]: [HEAD]}, "with its flash full")
    await net.end()


async def flat_battery(net: Network) -> None:
    await net.join(battery_j=ENERGY.send_j(WHOLE.end // 2, LINK_M))
    await net.carry_in_vain(offload(MOTE, 2), "its battery could pay for only half of the block")
    # Whatever is left would not pay for sending one frame, nor for hearing these.
    for _ in range(2 * round(ENERGY.send_j(FRAME_BYTES, LINK_M) / ENERGY.receive_j(CHUNK_BYTES))):
        net.deliver(Data(3, MOTE, net.epoch, 9, 0, 0, bytes(CHUNK_BYTES)), stray=True)
    await expect_flash(net, {OWN: [WHOLE]}, "with its battery flat")
    await net.end()


async def dead_link(net: Network) -> None:
    await net.join()
    net.tries, net.withhold = FEW_TRIES, lambda frame: True
    await net.prepare(offload(MOTE, 2, span=ONE_CHUNK), failing=True)
    await _expect_broken(net, 2, (Data, Probe))
    await net.open_epoch()
    net.allow_failure()
    await net.prepare_election(token(MOTE, 3))
    await _expect_broken(net, 3, (Bid,))
    net.withhold = lambda frame: isinstance(frame, Receipt)
    await net.prepare(offload(4, MOTE, span=ONE_CHUNK), failing=True)
    await _expect_broken(net, 4, (Receipt,))
    await expect_flash(net, {OWN: [WHOLE], LABELS[4]: [ONE_CHUNK]}, "after its links had died")
    await net.end()


async def release(net: Network) -> None:
    await net.join()
    await net.carry(token(MOTE, 2))
    await net.carry(offload(3, MOTE))
    await net.open_epoch()
    net.session.tell(Release(MOTE, net.epoch - 1, 9, (Holding(OWN, (WHOLE,)),), True))
    await expect_flash(net, {OWN: [WHOLE], LABELS[3]: [WHOLE]}, "after a Release of an old epoch")
    await _release(net, {OWN: [HEAD, TAIL], LABELS[3]: [MIDDLE]}, unpin=False)
    await expect_flash(net, {OWN: [MIDDLE], LABELS[3]: [HEAD, TAIL]}, "after a Release")
    await expect_state(net, "pinned", True, "after a Release without `unpin`")
    await _release(net, {}, unpin=True)
    await expect_state(net, "pinned", False, "after a Release with `unpin`")
    await net.carry(offload(4, MOTE, span=MIDDLE))  # into the room that was freed
    await net.end()


async def spoiled_token(net: Network) -> None:
    await net.join()
    await net.carry_in_vain(token(SPOILED, MOTE), "the token did not match its label's digest")
    await expect_flash(net, {OWN: [WHOLE]}, "after a spoiled token")
    await net.carry(token(SIMILAR, MOTE))
    await net.carry_in_vain(token(ALSO_SIMILAR, MOTE), "its block was already recoded")
    await expect_flash(net, {RECODED: [Span(0, RECODED.size)]}, "after a sound token")
    await net.end()


async def no_recode(net: Network) -> None:
    await net.join()
    await net.carry(token(MOTE, 2))
    await net.carry_in_vain(token(SIMILAR, MOTE), "it was told to recode a pinned block")
    await net.open_epoch()
    await _release(net, {}, unpin=True)
    await net.carry(token(UNRELATED, MOTE))
    when = "after a token that shares nothing with its block"
    await expect_state(net, "declined", True, when)
    await expect_flash(net, {OWN: [WHOLE]}, when)
    await net.end()


async def old_epoch(net: Network) -> None:
    await net.join()
    await _start_without_receipts(net, offload(MOTE, 2, span=HEAD))
    # The same transfer again, so that only its epoch tells the late Receipt from the right one.
    await net.prepare(offload(MOTE, 2, span=HEAD), offload(3, MOTE, span=MIDDLE))
    await net.session.catch_up()
    net.resume()
    for dst, epoch in ((MOTE, net.epoch - 1), (MOTE, net.epoch + 1), (4, net.epoch)):
        net.deliver(Data(3, dst, epoch, 1, 0, 0, bytes(CHUNK_BYTES)), stray=True)
        net.deliver(Ack(2, dst, epoch, 0, 0, 0, 0, 99, 0), stray=True)
        net.deliver(Receipt(2, dst, epoch, 0, 0), stray=True)
    await net.session.pause(QUIET_S)
    await expect_flash(net, {OWN: [WHOLE]}, "after frames that were not for it")
    await net.start()
    await net.finish()
    await expect_flash(net, {OWN: [MIDDLE, TAIL], LABELS[3]: [MIDDLE]}, "at the end")
    # A Beacon of the next epoch counts in it, and an older one does not. The validator checks the Status.
    for src, epoch, number in ((2, 1, 0), (2, 0, 1), (3, 0, 0)):
        net.deliver(Beacon(src, 0, net.epoch + epoch, number))
    await net.open_epoch()
    net.deliver(Beacon(4, 0, net.epoch, 0))  # it counts, although the mote has had no Discover
    await net.ask([Survey(MOTE, net.epoch, net.step + 1)])
    await net.end()


async def energy(net: Network) -> None:
    await net.join()
    await net.carry(token(MOTE, 2))
    await net.carry(token(3, MOTE, 4))
    await net.prepare(offload(MOTE, 2, span=HEAD), offload(3, MOTE, span=HEAD))
    # A chunk and a Receipt are lost, so that the mote has to repeat them.
    net.withhold = _first_of(Data, Receipt)
    net.heard.clear()
    await net.start()
    await net.finish()
    for frame in [frame for frame in net.heard if isinstance(frame, Data | Receipt)]:
        net.deliver(frame)
        net.deliver(frame, corrupt=True)
        net.deliver(frame._replace(transfer=9), stray=True)
    if wrong := list(net.meter.wrong_purposes(await net.end())):
        raise TrialFailed(f"booked {', and '.join(wrong)}")


async def rejoin(net: Network) -> None:
    await net.join()
    await net.carry(token(SIMILAR, MOTE))
    await net.carry(offload(3, MOTE, span=MIDDLE))
    tally, before = await net.session.catch_up(), net.session.holds
    net.session.number = new_session()
    if not await net.session.await_join(net.session.uplink.wait_s):
        raise TrialFailed("did not answer a Call of another session with Join")
    await _welcome_back(net, before, tally.spent_j, OWN, "a second Welcome to the same run")


async def reboot(net: Network) -> None:
    await net.join()
    await net.carry(token(MOTE, 2))
    await net.carry(offload(MOTE, 2, span=MIDDLE), offload(3, MOTE, span=MIDDLE))
    await expect_flash(net, {OWN: [HEAD, TAIL], LABELS[3]: [MIDDLE]}, "before the reboot")
    tally, before = await net.session.catch_up(), net.session.holds
    await _switch_off_and_on(net)
    await _welcome_back(net, before, tally.spent_j, None, "a reboot")


async def _switch_off_and_on(net: Network) -> None:
    session, process = net.session, net.session.process
    if process.command:
        await process.stop()
        if await session.is_running(QUIET_S):
            raise TrialSkipped("The mote went on after its command had been ended.")
        process.start()
    else:
        limit_s = USER_S if sys.stdin and sys.stdin.isatty() else UNATTENDED_S
        net.tell_user(f"Switch the mote off and on now, or restart it. Waiting {limit_s:g} s for its reboot.")
        if await session.await_join(limit_s):
            return
        if await session.is_running(session.uplink.wait_s):
            raise TrialSkipped("Nobody switched the mote off and on.")
    if not await session.await_join(session.uplink.wait_s):
        raise TrialFailed(f"did not ask to join within {session.uplink.wait_s:g} s of its reboot")


async def _welcome_back(
    net: Network, before: Holds, spent_j: tuple[float, ...], own: Label | None, after: str
) -> None:
    """Welcome the mote back to its run. It must have kept its flash, and nothing else."""
    session = net.session
    hello = await net.send_welcome(net.welcome._replace(own=own, spent_j=spent_j))
    await expect_flash(net, dict(before.holdings), f"after {after}")
    for name, value in before.state._asdict().items():
        await expect_state(net, name, value, f"after {after}")
    if (hello.epoch, hello.booted) != (net.epoch, True):
        raise TrialFailed(f"said {hello} after {after} in epoch {net.epoch}")
    answers, survey = len(session.reports), Survey(MOTE, net.epoch, net.step + 1)
    session.tell(survey)
    await session.until(lambda: session.reports[answers:], "answer Survey", survey)
    if session.reports[answers] != hello:
        raise TrialFailed(f"did not answer with Hello when an order of its last epoch came after {after}")
    await net.carry(Transfer((MOTE, 4), MIDDLE, block=3))
    await net.end()


async def _start_without_receipts(net: Network, *transfers: Transfer) -> None:
    """Carry the transfers until every chunk is acknowledged, and each Receipt is one hop from the mote."""
    await net.prepare(*transfers)
    net.withhold = lambda frame: isinstance(frame, Receipt) and frame.dst == MOTE
    await net.start()
    await net.follow(lambda: len(set(net.withheld)) == len(transfers), "send all chunks")
    await net.session.catch_up()
    await net.session.pause(QUIET_S)


async def _expect_broken(net: Network, neighbour: int, kinds: tuple[type, ...]) -> None:
    def sendings() -> int:
        return sum(isinstance(frame, kinds) and frame.dst == neighbour for frame in net.sent)

    what, began_at = f"its {kinds[0].__name__} to node {neighbour}", net.session.now()
    await net.start()
    most = len(kinds) * (FEW_TRIES + 3)
    await net.follow(lambda: net.failure or sendings() > most, f"give up {what}, which was never answered,")
    await net.session.expect(
        lambda: net.failure and neighbour in net.failure.broken,
        lambda: f"did not report `failed` and `broken` for {what}, sent {sendings()} times with no answer",
    )
    if not FEW_TRIES <= sendings() <= most:
        raise TrialFailed(f"gave up {what} after {sendings() - 1} repeats, where `tries` was {FEW_TRIES}")
    if net.session.now() - began_at < (FEW_TRIES - 1) * LEAST_TIMEOUT_S:
        raise TrialFailed(f"repeated {what} sooner than `timeout_s` allows")


async def _release(net: Network, released: Flash, unpin: bool) -> None:
    holdings = tuple(Holding(label, tuple(held)) for label, held in released.items())
    await net.ask([Release(MOTE, net.epoch, net.step + 1, holdings, unpin)])


def _first_of(*kinds: type) -> Callable[[Frame], bool]:
    """Chooses the mote's first frame of each kind."""
    due = set(kinds)

    def chosen(frame: Frame) -> bool:
        first = frame.src == MOTE and type(frame) in due
        if first:
            due.remove(type(frame))
        return first

    return chosen
