import pytest
from hypothesis import given
from hypothesis import strategies as st

from coordinator.overflow import aggregators_needed, fitting_data_nodes

R = 512_000


@pytest.mark.parametrize(
    ("tenths", "last", "q_first", "q_last"),
    [(1, 26, 20, 20), (3, 29, 7, 27), (5, 33, 4, 32), (7, 37, 3, 35), (10, 49, 2, 48)],
)
def test_figure_5(tenths, last, q_first, q_last):
    r = R * (10 - tenths) // 10
    assert fitting_data_nodes(50, R, r, R) == range(26, last + 1)
    assert [aggregators_needed(50, p, R, r, R) for p in (26, last)] == [q_first, q_last]


def test_figure_10_has_no_count_of_data_nodes_in_common():
    ranges = [fitting_data_nodes(50, ratio * R, ratio * R // 2, R) for ratio in range(1, 6)]
    assert [(valid[0], valid[-1]) for valid in ranges] == [(26, 33), (17, 24), (13, 19), (11, 16), (9, 13)]


@given(st.integers(1, 30), st.integers(1, 9), st.integers(1, 9), st.integers(1, 9))
def test_the_equations_agree_with_counting_bytes(nodes, saving, shrunk, storage):
    size = saving + shrunk
    for p in range(1, nodes + 1):
        room = (nodes - p) * storage
        q = next(q for q in range(10_000) if p * size - q * saving <= room)
        assert aggregators_needed(nodes, p, size, shrunk, storage) == q
        assert (p in fitting_data_nodes(nodes, size, shrunk, storage)) == (0 < q < p)


def test_blocks_that_do_not_shrink_never_fit():
    assert not fitting_data_nodes(50, R, R, R)
    with pytest.raises(ValueError, match="do not shrink"):
        aggregators_needed(50, 26, R, R, R)
