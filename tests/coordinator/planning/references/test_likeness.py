import numpy as np

from coordinator.planning.references.likeness import estimate_savings
from node_agent.control import Label, Signature
from node_agent.store.signatures import STEP_BINS, STEP_BYTES


def signature_of_steps(address, steps):
    bits = np.packbits(np.concatenate([steps > 0, steps < 0])).tobytes()
    return Signature(Label(address, 0, "", 9000, 9000, b""), steps=bits.ljust(STEP_BYTES, b"\0"), values=8000)


def test_pairs_that_are_equally_alike_get_nearly_equal_estimates_from_noisy_sketches():
    """Each pair's own sketch would scatter by a quarter, so the field's trend must outweigh it."""
    draw, count = np.random.default_rng(1), 20
    steps = draw.normal(size=STEP_BINS) + draw.normal(size=(count, STEP_BINS))
    places = draw.uniform(0, 100, count)
    signatures = [signature_of_steps(address, own) for address, own in enumerate(steps, 1)]
    likely = estimate_savings(signatures, np.abs(places[:, None] - places))[1][~np.eye(count, dtype=bool)]
    assert likely.std() < 0.1 * likely.mean()
