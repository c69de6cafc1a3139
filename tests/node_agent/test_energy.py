import pytest

from node_agent.energy import AGGREGATION, OVERHEAD, EnergyLedger, EnergyModel


def test_a_block_over_a_full_hop_costs_what_the_first_order_model_says():
    bits = 8 * 512_000
    assert EnergyModel().send_j(512_000, 250) == pytest.approx(bits * (100e-9 + 100e-12 * 250**2))
    assert EnergyModel().receive_j(512_000) == pytest.approx(bits * 100e-9)


def test_a_header_is_booked_as_overhead():
    ledger = EnergyLedger(10)
    assert ledger.pay(AGGREGATION, 4, header_j=1)
    assert (ledger.by_purpose[AGGREGATION], ledger.by_purpose[OVERHEAD], ledger.left_j) == (3, 1, 6)


def test_what_the_battery_cannot_pay_is_not_booked():
    ledger = EnergyLedger(10)
    assert not ledger.pay(AGGREGATION, 10.5)
    assert ledger.spent_j == sum(ledger.by_purpose) == 0
    assert ledger.pay(AGGREGATION, 10)
