"""Rewrites the generated parts of docs/protocol.md from the messages' declarations."""

import ast
import inspect
import re
import types
from collections import Counter
from pathlib import Path
from typing import get_args, get_origin, get_type_hints

from deploy.series_vectors import series_vectors
from motewalk.runs.mqtt.motes.messages import (
    FROM_MOTE,
    MOST_READ_BYTES,
    TO_MOTE,
    Call,
    Excerpt,
    Join,
    Layer,
    Read,
    Tally,
    Welcome,
)
from node_agent import control, frames
from node_agent.control import ORDERS, REPORTS, Ballot, Holding, Label, Leg, Neighbour, Peer, Span
from node_agent.energy import MOTE_PURPOSES
from node_agent.frames import FRAMES, MESH_FRAMES, encode_frame
from node_agent.mesh.distributed import messages as distributed
from node_agent.mesh.messages import UPKEEP
from node_agent.mesh.relay.messages import RELAYED
from node_agent.runtime.notes import Delivery, Hearer, Holds, Missed
from node_agent.store.signatures import PREFIXES, SAMPLE_BINS, STEP_BYTES
from node_agent.store.storage import NodeState, digest_of
from node_agent.wire import unpack

PAGE = Path(__file__).resolve().parents[1] / "docs" / "protocol.md"
KINDS = FRAMES.kind_of | TO_MOTE.kind_of | FROM_MOTE.kind_of
MESH_KINDS = MESH_FRAMES.kind_of | UPKEEP.kind_of | RELAYED.kind_of
SCALARS = {int: "uint", float: "float", bool: "bool", bytes: "bin", str: "str"}
# These declarations are worded for agent hosts.
MEANINGS = {
    NodeState: "What a node keeps in flash besides blocks: its highest epoch, and the rest as in Status.",
    Holds: "All of the mote's flash.",
    Delivery: "A frame that the mote hears. `hearers` has one entry.",
    Hearer: "The mote, and the length of the link that the frame has crossed.",
    Missed: "The battery could not pay for hearing a frame of `size` bytes.",
}

# The most bytes of a value in its shortest form, as "Sizes" on the page has them.
MOST_BYTES = {int: 5, float: 9, bool: 1, str: 32}
MOST_BYTES_OF_FIELD = {
    "capacity_bytes": {"": 9},
    "prefixes": {"": 2 + PREFIXES},
    "samples": {"": 2 + SAMPLE_BINS},
    "steps": {"": 2 + STEP_BYTES},
    "digest": {"": 2 + 16},
    "data": {"": 3 + MOST_READ_BYTES},
    "frame": {"": 5, "byte of the frame": 1},
    "spent_j": {"": 1 + len(MOTE_PURPOSES) * MOST_BYTES[float]},
    "hearers": {"": 2 + MOST_BYTES[int] + MOST_BYTES[float]},
}
ARRAY_HEAD_BYTES = 5

BLOCK = b"motewalk"
LABEL = Label(2, 0, "", len(BLOCK), len(BLOCK), digest_of(BLOCK))
WHOLE = Span(0, len(BLOCK))
HELD = (Holding(LABEL, (WHOLE,)),)
PEERS = (Peer(2, 100.0, 20),)
SPENT = (0.0, 0.0, 0.5, 0.0, 0.0, 0.0)
EXAMPLES = (
    frames.Beacon(2, 0, 1, 0),
    frames.Data(2, 1, 2, 0, 0, 0, BLOCK),
    frames.Ack(1, 2, 2, 0, 0, 3, 6, 35, 0),
    frames.Probe(2, 1, 2, 0, 0, 300),
    frames.Bid(2, 1, 1, 0, 0, 2, True, 0.0, 999.5),
    frames.Receipt(1, 2, 2, 0, 0),
    frames.Heard(2, 1, 2, 0, 0),
    control.Discover(1, 1, 1, 3),
    control.Survey(1, 1, 2),
    control.Elect(1, 1, 3, PEERS, (Ballot(0, 1, 2, 0, True, 0.25, 0.0),)),
    control.Carry(1, 2, 2, PEERS, 87, 16, (Leg(0, 1, 2, 0, LABEL, WHOLE, False, False, (WHOLE,), True),)),
    control.Start(1, 2, 3),
    control.Release(1, 3, 2, HELD, False),
    control.Hello(1, 0, True),
    control.Alert(1, 3),
    control.Progress(1, 1, 4, True, False, 1, (), (0,)),
    control.Status(1, 3, 1, 999.5, SPENT, 3000, None, False, False, HELD, 3, (Neighbour(2, 100.0, 3),)),
    Call(1, 70000, 1, False),
    Join(1, 1),
    Welcome(70000, "5f0c", 3000, None, "prefix", 1000.0, SPENT, 250.0, 1e-7, 1e-10, 0.1),
    Tally(2, 3, 3, SPENT),
    Holds(1, NodeState(2), HELD),
    Layer(1, 3, NodeState(2), (Holding(LABEL._replace(number=3), (WHOLE,)),)),
    Delivery(encode_frame(frames.Beacon(2, 0, 1, 0)), (Hearer(1, 100.0),)),
    Missed(1, 11),
    Read(2, 0, 0, len(BLOCK)),
    Excerpt(2, 0, 0, BLOCK),
)


def encode(message):
    if type(message) in FRAMES.kind_of:
        return encode_frame(message)
    return (TO_MOTE if type(message) in TO_MOTE.kind_of else FROM_MOTE).encode(message)


def type_text(annotation, records):
    """Also adds the records that it meets to `records`."""
    if annotation in SCALARS:
        return SCALARS[annotation]
    if get_origin(annotation) is types.UnionType:
        return f"{type_text(get_args(annotation)[0], records)} or nil"
    if get_origin(annotation) is tuple:
        return f"array of {type_text(get_args(annotation)[0], records)}"
    if annotation not in records:
        records.append(annotation)
    return f"[{annotation.__name__}](#{annotation.__name__.lower()})"


def describe(message, records):
    source = inspect.getsource(message)
    comments = dict(re.findall(r"^    (\w+):[^#\n]*# (.*)$", source, re.MULTILINE))
    meaning = " ".join(MEANINGS.get(message, ast.get_docstring(ast.parse(source).body[0]) or "").split())
    kind = f"Kind {number}. " if (number := (KINDS | MESH_KINDS).get(message)) else ""
    rows = [
        f"| `{name}` | {type_text(annotation, records)} | {comments.get(name, '')} |"
        for name, annotation in get_type_hints(message).items()
    ]
    table = ["", "| Field | Type | |", "|---|---|---|", *rows] if rows else []
    return "\n".join([f"#### {title_of(message)}\n\n{kind}{meaning}", *table])


def title_of(message):
    return "Tally of a wave" if message is UPKEEP.by_kind[5] else message.__name__


def vector(message):
    def plain(value):
        if isinstance(value, tuple):
            return f"[{', '.join(map(plain, value))}]"
        return {"None": "nil", "True": "true", "False": "false"}.get(
            repr(value), f"<{value.hex()}>" if isinstance(value, bytes) else repr(value)
        )

    data = encode(message)
    return with_bytes(f"{type(message).__name__} {plain(unpack(data)[: 1 + len(message)])}", data)


def with_bytes(heading, data):
    return "\n".join([heading, *(f"    {data[at : at + 32].hex(' ')}" for at in range(0, len(data), 32))])


def most_bytes(annotation, field=""):
    """What a value takes at most: under "" the fixed part, and the rest for each item of its arrays."""
    if field in MOST_BYTES_OF_FIELD or annotation in MOST_BYTES:
        return Counter(MOST_BYTES_OF_FIELD.get(field) or {"": MOST_BYTES[annotation]})
    if get_origin(annotation) is None:
        parts = (most_bytes(hint, name) for name, hint in get_type_hints(annotation).items())
        return sum(parts, Counter({"": 1 + (annotation in KINDS)}))
    inner = get_args(annotation)[0]
    each = most_bytes(inner)
    if get_origin(annotation) is types.UnionType:
        return each
    item = f"entry of `{field}`" if inner in SCALARS else inner.__name__
    return Counter({"": ARRAY_HEAD_BYTES, item: each.pop("")}) + each


def size_row(message):
    most = most_bytes(message)
    fixed = most.pop("")
    items = ", ".join(f"{size} for each {item}" for item, size in most.items())
    return f"| {message.__name__} | {fixed} | {items} |"


def brief_table(messages):
    """For messages that no foreign mote speaks: their fields in order, without types or vectors."""
    rows = [
        f"| {distributed.MESSAGES.kind_of[message]} | `{message.__name__}` | {', '.join(message._fields)} "
        f"| {' '.join(message.__doc__.split())} |"
        for message in messages
    ]
    return "\n".join(["| Kind | Message | Fields | |", "|---|---|---|---|", *rows])


def generated_parts():
    families = {"frames": FRAMES.kind_of, "orders": ORDERS.kind_of, "reports": REPORTS.kind_of}
    families["medium"] = [type(m) for m in EXAMPLES if not any(type(m) in own for own in families.values())]
    families |= {"mesh frames": MESH_FRAMES.kind_of, "batches": UPKEEP.kind_of | RELAYED.kind_of}
    records = []
    parts = {
        name: "\n\n".join(describe(message, records) for message in own) for name, own in families.items()
    }
    parts["records"] = "\n\n".join(describe(record, records) for record in records)
    rows = [size_row(message) for message in KINDS if message not in FRAMES.kind_of]
    parts["sizes"] = "\n".join(["| Message | Bytes at most | and |", "|---|---|---|", *rows])
    parts["vectors"] = "\n".join(["```", *map(vector, EXAMPLES), "```"])
    parts["waves"], parts["within waves"] = map(brief_table, (distributed.WAVES, distributed.WITHIN_WAVES))
    parts["series"] = "\n".join(["```", *(with_bytes(*one) for one in series_vectors()), "```"])
    return parts


def refreshed(page):
    for name, text in generated_parts().items():
        before, opening, rest = page.partition(f"<!-- generated: {name} -->\n")
        page = before + opening + text + rest[rest.index("\n<!-- end -->") :]
    return page


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
