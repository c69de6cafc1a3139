from coordinator.model import Block
from coordinator.planning.offload.admission import admit, with_dependants

# 1 <- 2 <- 3 <- 4, and 5 alone
CHAIN = {at: Block(at, 0, (), reference=to) for at, to in {1: 0, 2: 1, 3: 2, 4: 3, 5: 0}.items()}


def test_a_block_gets_in_only_with_its_whole_chain():
    need_bytes = {1: 50, 2: 10, 3: 10, 4: 0, 5: 30}
    assert admit(CHAIN, need_bytes, 49) == {5}
    assert admit(CHAIN, need_bytes, 69) == {1, 2}
    assert admit(CHAIN, need_bytes, 99) == {1, 2, 3, 4}


def test_dependants_are_followed_down_a_chain():
    assert with_dependants([2], CHAIN.values()) == {2, 3, 4}
