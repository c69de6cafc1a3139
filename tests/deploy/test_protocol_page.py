import subprocess
from collections import Counter

import pytest

from deploy.protocol_page import EXAMPLES, KINDS, LABEL, PAGE, encode, most_bytes, refreshed
from motewalk.inputs.readers.limits import MAX_BLOCK_BYTES, MAX_NODES
from motewalk.runs.mqtt.motes.messages import MeshTerms
from motewalk.runs.mqtt.run_state import new_checkpoint
from node_agent.codecs import CODECS
from node_agent.control import Measured, Signature, Status
from node_agent.frames import FRAMES
from node_agent.store.signatures import PREFIXES, SAMPLE_BINS, STEP_BYTES
from node_agent.store.storage import NodeState
from tests.deploy.rig import MOTE

ECHO = """
import sys, wire
for line in sys.stdin:
    kind, text = line.split()
    data = bytes.fromhex(text)
    print((wire.seal(wire.unseal(data)) if kind == "frame" else wire.pack(wire.unpack(data))).hex())
"""


def test_the_page_is_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == refreshed(page), "run: python -m deploy.protocol_page"


def test_every_message_has_a_vector():
    assert {type(message) for message in EXAMPLES} == set(KINDS)


def widened(value, counts, field="", is_report=False):
    """The value with each part as wide as the page allows. `counts` gets the items of its arrays."""
    if hasattr(value, "_fields"):
        return type(value)(
            *(widened(part, counts, name, type(value) is Status) for name, part in value._asdict().items())
        )
    if field in ("spent_j", "hearers"):
        return tuple(widened(item, counts) for item in value)
    if field == "mesh":
        return widened(MeshTerms(102, 3, 0.1, 8.0), counts)
    if field == "later":
        value = (NodeState(),)
    if field == "measured":
        value = (Measured(0, 0, 0),)
    if field == "signatures" and is_report:
        value = (Signature(LABEL, bytes(PREFIXES), bytes(SAMPLE_BINS), bytes(STEP_BYTES)),)
    if isinstance(value, tuple):
        item = type(value[0]).__name__ if value and isinstance(value[0], tuple) else f"entry of `{field}`"
        counts[item] += 20
        return tuple(widened(value[0] if value else 0, counts) for _ in range(20))
    counts["byte of the frame"] += 70_000 * (field == "frame")
    by_field = {"capacity_bytes": 2**63 - 1, "data": bytes(1024), "frame": bytes(70_000)}
    if field in ("own", "label") and value is None:
        return widened(LABEL, counts)
    return by_field.get(field, {int: 2**32 - 1, str: "x" * 31, bool: True}.get(type(value), value))


@pytest.mark.parametrize(
    "example", [m for m in EXAMPLES if type(m) not in FRAMES.kind_of], ids=lambda m: type(m).__name__
)
def test_the_widest_message_fits_its_bound_closely(example):
    counts = Counter({"": 1})
    size = len(encode(widened(example, counts)))
    bound = sum(each * counts[item] for item, each in most_bytes(type(example)).items())
    assert 0.95 * bound <= size <= bound


def test_a_run_keeps_to_the_widths_that_the_bounds_assume():
    assert max(len(text.encode()) for text in (*CODECS, new_checkpoint(1, None).run)) < 32
    assert max(MAX_BLOCK_BYTES, MAX_NODES) < 2**32


def test_the_mote_reads_and_writes_every_vector(program):
    lines = [f"{'frame' if type(m) in FRAMES.kind_of else 'other'} {encode(m).hex()}\n" for m in EXAMPLES]
    command = [program("micropython"), "-c", ECHO]
    echoed = subprocess.run(command, input="".join(lines), cwd=MOTE, capture_output=True, text=True)
    assert echoed.stdout.split() == [encode(message).hex() for message in EXAMPLES]
