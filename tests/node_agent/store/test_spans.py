from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from node_agent.control import Span
from node_agent.store import spans

some_spans = st.lists(st.builds(Span, st.integers(0, 30), st.integers(0, 30)), max_size=5)


def as_set(them):
    return {at for start, end in them for at in range(start, end)}


@given(some_spans, some_spans)
def test_spans_behave_as_sets_of_bytes(first, second):
    merged = spans.merge(first)
    assert all(before.end < after.start for before, after in pairwise(merged))
    assert spans.length(merged) == len(as_set(first))
    assert as_set(spans.subtract(first, second)) == as_set(first) - as_set(second)
    assert as_set(spans.intersect(first, second)) == as_set(first) & as_set(second)
    assert all(spans.covers(first, span) == (as_set([span]) <= as_set(first)) for span in second)
