"""The mote's dealings with the medium: joining, fetching its block, answering calls, being read."""

from flash import SIZE
from node import DISCOVER, HOLDS, RELEASE, Node
from radio import Radio
from wire import pack, unpack

VERSION = 1
READ, EXCERPT, JOIN, TALLY, DELIVERY, CALL, WELCOME = 72, 73, 74, 75, 80, 88, 89
READ_BYTES = 512


class Mote:
    """One for each connection to the broker, so that a new connection joins anew."""

    def __init__(self, address, flash, publish, now_ms):
        self.address, self.flash, self.publish, self.now_ms = address, flash, publish, now_ms
        self.welcome = self.node = None
        self.block, self.over = b"", False

    def on_message(self, data):
        message = unpack(data)
        kind = message[0] if isinstance(message, list) and len(message) > 2 else None
        if kind == CALL:
            self.on_call(*message[1:5])
        elif kind == WELCOME:
            self.welcome, self.node, self.block, self.over = message, None, b"", False
            self.boot()
        elif kind == EXCERPT and self.welcome and not self.node and message[3] == len(self.block):
            self.block += message[4]
            self.boot()
        elif kind == READ:
            block, reference, start, size = message[1:5]
            found = self.flash.read(block, reference, start, start + size)
            self.publish(pack([EXCERPT, block, reference, start, found or b""]))
        elif kind == DELIVERY and self.node:
            self.node.on_frame(message[1], message[2][0][1])
        elif kind in range(DISCOVER, RELEASE + 1) and self.node and not self.over:
            self.node.on_order(message)

    def on_call(self, version, session, stamp, over):
        if not self.welcome or self.welcome[1] != session:
            self.welcome = self.node = None
            self.publish(pack([JOIN, VERSION, stamp]))
        elif not self.node:
            self.boot()
        else:
            self.over = over
            if over:
                self.node.say(HOLDS, self.flash.state(), self.flash.holdings())
            radio = self.node.radio
            self.publish(pack([TALLY, stamp, radio.sent, radio.heard, radio.spent]))

    def boot(self):
        """Start the node, or first ask for the next part of its block."""
        run, capacity, own, codec = self.welcome[2:6]
        flash = self.flash
        if flash.run != run:
            if own and len(self.block) < own[SIZE]:
                self.publish(pack([READ, self.address, 0, len(self.block), READ_BYTES]))
                return
            flash.erase(run)
            flash.own, flash.pieces, self.block = own, [[own, 0, self.block]] if own else [], b""
        self.node = Node(Radio(self.address, self.publish, self.now_ms, self.welcome), flash, capacity, codec)

    def pump(self):
        if self.node and not self.over:
            self.node.pump()
