"""What a part's walks must achieve: which blocks are to be saved, and how many bytes that is too many."""

from collections.abc import Collection
from dataclasses import replace
from math import inf

import numpy as np

from coordinator.model import Block
from coordinator.mtsw.instance import Instance
from coordinator.planning.offload.admission import admit
from coordinator.planning.offload.homes import nearest_room_first, tally, usable_room_bytes
from coordinator.planning.part import Part

INITIATORS_TRIED = 8  # that lose least saving, and as many by size, where not all blocks can fit


def instance_for(part: Part, addresses: Collection[int]) -> Instance:
    """The walk problem of making these blocks fit, spare copies included."""
    blocks = [block for address, block in part.blocks.items() if address in addresses]
    demand_bytes = sum(cargo.size * cargo.copies for block in blocks for cargo in block.cargo)
    terminals = [block for block in blocks if _initiates(part, block) or _saving_bytes(block)]
    spare_copies = max(0, min(part.reference_copies, int(np.count_nonzero(part.room_bytes))) - 1)
    saving, lends = [_saving_bytes(block) for block in terminals], [part.lent_bytes(b) for b in terminals]
    return Instance(
        part.radio.network,
        np.array([part.node_at[block.address] for block in terminals], dtype=np.int64),
        [block.size if _initiates(part, block) else inf for block in terminals],
        saving,
        [spare_copies * block.size if block.cargo and not block.serves else 0 for block in terminals],
        demand_bytes - usable_room_bytes(part) if part.target_bytes is None else part.target_bytes,
        lends if min(lends, default=0) < max(saving, default=0) else (),
    )


def movable(part: Part) -> list[int]:
    """The blocks whose sources can pay to send them, at least once they have shrunk."""
    send_j = part.radio.cheapest_j()[0]
    return [at for at, block in part.blocks.items() if part.can_send(block, send_j, _saving_bytes(block))]


def attainable(part: Part, whole: Instance, addresses: Collection[int]) -> Instance | None:
    """The walk problem that saves most of these blocks, or None if no walk can help.

    `whole` is the instance for all of them.
    """
    if whole.need <= 0 or not any(whole.saving) or min(whole.token) == inf:
        return None
    if whole.need <= whole.most_saving:
        return whole
    if part.target_bytes:
        return replace(whole, need=whole.most_saving) if whole.most_saving else None
    order = [address for address in nearest_room_first(part) if address in addresses]
    as_is = {address: part.homeless_bytes(part.blocks[address]) for address in order}
    shrunk = {address: need - _saving_bytes(part.blocks[address]) for address, need in as_is.items()}
    room_bytes = usable_room_bytes(part)

    best, best_key = None, (0, 0, -inf)
    for initiator in _promising_initiators(part, shrunk, room_bytes):
        lent = part.lent_bytes(part.blocks[initiator])
        need_bytes = {at: max(need, as_is[at] - lent) for at, need in shrunk.items()}
        need_bytes[initiator] = as_is[initiator]
        admitted = admit(part.blocks, need_bytes, room_bytes, first=[initiator])
        key = (*tally(part, admitted), -sum(need_bytes[address] for address in admitted))
        if initiator in admitted and key > best_key:
            best, best_key = admitted, key
    if best is None:
        return None
    without_walks = admit(part.blocks, as_is, room_bytes)
    if len(without_walks) < len(as_is) and best_key[:2] <= tally(part, without_walks):
        return None
    instance = instance_for(part, best)
    if instance.need <= instance.most_saving:
        return instance if instance.need > 0 else None
    # Not even all savings make room for the spare copies. First copies come first, so save all there is.
    instance = replace(instance, burden=[0] * instance.size)
    return replace(instance, need=instance.most_saving) if instance.most_saving else None


def _promising_initiators(part: Part, shrunk: dict[int, int], room_bytes: int) -> list[int]:
    """Those that give up the least saving among the blocks that fit, and some of every size."""
    able = [part.blocks[address] for address in shrunk if _initiates(part, part.blocks[address])]
    kinds = {
        (block.size, _saving_bytes(block), block.serves and block.address): block for block in able[::-1]
    }
    able = list(kinds.values())
    if len(able) > 2 * INITIATORS_TRIED:
        fitting = admit(part.blocks, shrunk, room_bytes)
        by_loss = sorted(able, key=lambda block: (block.address not in fitting, _saving_bytes(block)))
        by_size = sorted(able, key=part.homeless_bytes)
        able = [*by_loss[:INITIATORS_TRIED], *by_size[:: len(able) // INITIATORS_TRIED], by_size[-1]]
    return [block.address for block in able]


def _initiates(part: Part, block: Block) -> bool:
    usable = block.can_initiate and block.intact and not block.reference
    return usable and block.size > 0 and block.address in part.node_at


def _saving_bytes(block: Block) -> int:
    if block.shrunk_size is None or block.serves or block.reference or not block.intact:
        return 0
    at_owner = sum(cargo.size for cargo in block.cargo if cargo.source == block.address)
    return max(0, block.size - block.shrunk_size) if at_owner == block.size or not block.cargo else 0
