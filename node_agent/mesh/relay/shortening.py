"""Two ways to shorten what is relayed: a message is deflated for one hop, and a report from end to end.

A report leaves out the fields that are as in the node's last one of that kind, and becomes
`[kind, same, *fields]`. Bit i of `same` stands for the i-th field after `node`. A tree delivers every report
in order, and both ends start afresh with each new tree.
"""

import zlib
from typing import Any

from node_agent.control import REPORTS, Report, Status
from node_agent.mesh.relay.messages import RELAYED, Deflated, Parcel, Relayed
from node_agent.wire import MAX_MESSAGE_BYTES, WireError, pack, unpack

WINDOW_BITS = 9  # the least, for a mote's memory


def deflate(message: Relayed) -> Relayed:
    plain = RELAYED.encode(message)
    deflated = Deflated(zlib.compress(plain, 9, -WINDOW_BITS))
    return deflated if len(RELAYED.encode(deflated)) < len(plain) else message


def inflate(message: Relayed) -> Relayed:
    if not isinstance(message, Deflated):
        return message
    try:
        return RELAYED.decode(zlib.decompressobj(-WINDOW_BITS).decompress(message.body, MAX_MESSAGE_BYTES))
    except zlib.error as error:
        raise WireError(f"not deflated: {error}") from None


class Shortener:
    def __init__(self) -> None:
        self._last: dict[int, list[Any]] = {}

    def shorten(self, report: Report) -> Parcel:
        if isinstance(report, Status):
            report = report._replace(spent_j=())  # no plan depends on it
        kind, node, *fields = REPORTS.flatten(report)
        last, self._last[kind] = self._last.get(kind, []), fields
        same = sum(1 << at for at, before in enumerate(last) if before == fields[at])
        changed = [field for at, field in enumerate(fields) if not same >> at & 1]
        return Parcel(node, pack((kind, same, *changed)))


class Restorer:
    def __init__(self) -> None:
        self._last: dict[tuple[int, int], list[Any]] = {}

    def restore(self, parcel: Parcel) -> Report:
        """Raises `WireError` for what is no report."""
        match unpack(parcel.body):
            case (int(kind), int(same), *fields) if same >= 0:
                last = self._last.get((parcel.node, kind), [])
            case _:
                raise WireError("not a shortened report")
        if same >> len(last):
            raise WireError("it leaves out fields that were never sent")
        for at, before in enumerate(last):
            if same >> at & 1:
                fields.insert(at, before)
        report = REPORTS.read((kind, parcel.node, *fields))
        self._last[parcel.node, kind] = fields
        return report
