"""Runs of a protocol on a real platform, over a table of gains."""

from motewalk.inputs.loading import world_with
from motewalk.inputs.scenario import scenario_from_dict
from motewalk.inputs.user_code import UserCode
from motewalk.record.radio_records import Aired
from motewalk.runs.run import simulate
from node_agent.protocol import Protocol
from node_agent.runtime.notes import Recorded
from node_agent.runtime.values import unpack_value


class Idle(Protocol):
    def on_timer(self, name):
        pass


def talker(sends, size=50):
    """`sends` are (time, sender, addressee or None). Each node records what it hears and is told."""

    class Talker(Protocol):
        def on_boot(self):
            for number, (time_s, sender, _) in enumerate(sends):
                if sender == self.address and time_s > self.now:
                    self.set_timer(time_s - self.now, number)

        def on_timer(self, name):
            self.send(bytes(size), sends[name][2])

        def on_message(self, sender, data):
            self.record("heard", sender)

        def on_sent(self, to, acked):
            self.record("sent", acked)

    return Talker


def both_ways(values):
    return values | {(b, a): value for (a, b), value in values.items()}


def run_protocol(
    folder, protocol, seconds, links=None, column="gain_db", node=(), field=(), fault=(), **radio
):
    table = {
        "node": {"platform": "telosb", **dict(node)},
        "radio": radio,
        "field": dict(field),
        "fault": list(fault),
    }
    if links:
        rows = "".join(f"{a},{b},{value}\n" for (a, b), value in sorted(links.items()))
        (folder / "links.csv").write_text(f"sender,receiver,{column}\n{rows}")
        table["field"]["links"] = "links.csv"
    run = simulate(world_with(scenario_from_dict(table, folder), UserCode(protocol=protocol, for_s=seconds)))
    assert run.summary["violations"] == []
    return run


def recorded(run, name):
    """The time, node and value of each."""
    rows = (record for _, record in run.trace.records(Recorded))
    return [(row.time_s, row.node, unpack_value(row.value)) for row in rows if row.name == name]


def aired(run):
    return [record for _, record in run.trace.records(Aired)]
