"""The Python agent as a foreign mote. It shares no code with the example, and chooses otherwise where it may:
it delays Acks, probes before it repeats, and answers a Call before it acts on what came earlier."""

import os
import pickle
from pathlib import Path

from motewalk.runs.mqtt.motes.messages import FROM_MOTE, TO_MOTE, Call, Excerpt, Join, Read, Tally, Welcome
from node_agent.config import LinkTiming, NodeConfig
from node_agent.control import Span
from node_agent.energy import MOTE_PURPOSES, EnergyLedger, EnergyModel
from node_agent.node import Node
from node_agent.runtime.mqtt.address import parse_broker_url
from node_agent.runtime.mqtt.loops import run_loop
from node_agent.runtime.mqtt.service import Service, Uplink
from node_agent.runtime.mqtt.topics import Topics
from node_agent.runtime.notes import Delivery, Holds, Missed
from node_agent.store.storage import first_image

FLASH = Path("agent-mote.flash")


class AgentMote(Service):
    def __init__(self, uplink):
        super().__init__(uplink, "mote-1", [uplink.topics.rx("mote-1")])
        self.run, self.image = pickle.loads(FLASH.read_bytes()) if FLASH.exists() else ("", None)
        self.welcome = self.node = None

    def say(self, message):
        self.connection.publish(self.topics.tx(self.name), FROM_MOTE.encode(message))

    def commit(self):
        FLASH.write_bytes(pickle.dumps((self.run, self.image)))
        self.say(Holds(1, self.image.state, self.image.holdings()))

    def boot(self):
        welcome = self.welcome
        if self.run != welcome.run:
            if welcome.own and len(self.block) < welcome.own.size:
                return self.say(Read(1, 0, len(self.block), 1024))
            self.run, self.image = welcome.run, first_image(1, self.block)
        energy = EnergyModel(welcome.electronics_j_per_bit, welcome.amplifier_j_per_bit_m2)
        timing = LinkTiming(0.03, welcome.timeout_s, 0.0)
        config = NodeConfig(1, welcome.capacity_bytes, welcome.codec, welcome.range_m, energy, timing)
        self.node = Node(config, self.image, EnergyLedger(welcome.battery_j, welcome.spent_j))
        self.sent = self.heard = self.wake_at = 0
        return self.commit()

    def receive(self, now, topic, payload):
        match message := TO_MOTE.decode(payload):
            case Call() if not self.welcome or self.welcome.session != message.session:
                self.welcome = self.node = None
                self.say(Join(1, message.stamp))
            case Call() if self.node:
                self.over = message.over
                if self.over:
                    self.commit()
                spent_j = self.node.ledger.by_purpose[: len(MOTE_PURPOSES)]
                self.say(Tally(message.stamp, self.sent, self.heard, spent_j))
            case Welcome():
                self.welcome, self.node, self.block, self.over = message, None, b"", False
                self.boot()
            case Excerpt() if self.welcome and not self.node and message.start == len(self.block):
                self.block += message.data
                self.boot()
            case Read():
                (label,) = (label for label in self.image.pieces if label[:2] == message[:2])
                span = Span(message.start, message.start + message.size)
                self.say(Excerpt(*message[:3], self.node.storage.read(label, span)))
            case Delivery() if self.node:
                self.heard += 1
                if not self.node.on_frame(now, message.frame, message.hearers[0].length_m):
                    self.say(Missed(1, len(message.frame)))
            case _ if self.node and not self.over:
                self.node.on_order(now, payload)

    def step(self, now):
        if not self.node or self.over:
            return now + 1
        if self.wake_at <= now:
            self.node.on_timer(now)
        effects = self.node.take(now)
        if effects.commit:
            self.commit()
        self.sent += len(effects.frames)
        for data in (*effects.frames, *effects.reports):
            self.connection.publish(self.topics.tx(self.name), data)
        self.wake_at = effects.wake_at
        return self.wake_at


async def main():
    broker, topics = parse_broker_url(os.environ["MOTEWALK_BROKER"]), Topics(os.environ["MOTEWALK_NAME"])
    await AgentMote(Uplink(broker, topics, 60.0, 60.0)).serve()


if __name__ == "__main__":
    run_loop(main())
