from node_agent.control import Label, Leg, Span
from node_agent.policy.ram import Pace, fastest_pace, load_bytes, paces

LABEL = Label(1, 0, "", 3_000, 3_000, b"")
RELAY = Leg(0, 1, 1, 3, LABEL, Span(0, 3_000), True, False, (), False)


def load(leg, pace):
    return load_bytes([leg], pace, 10_000, "prefix", own_size=2_000)


def test_a_relay_holds_two_windows():
    assert load(RELAY, Pace(100, 4)) - load(RELAY, Pace(50, 4)) == 2 * 4 * 50


def test_an_aggregator_holds_the_token_its_own_block_and_the_result_at_any_pace():
    aggregator = RELAY._replace(recode=True)
    assert 3_000 + 2 * 2_000 < load(aggregator, Pace(16, 1)) == load(aggregator, Pace(1_000, 1)) < 7_500


def test_a_transfer_slows_down_only_until_it_fits():
    offered = list(paces(100, 8))

    def fastest(free_bytes):
        return fastest_pace(offered, lambda pace: load(RELAY, pace), free_bytes)

    assert fastest(10_000) == 0
    assert offered[fastest(500)] == Pace(100, 2)
    assert fastest(10) is None
