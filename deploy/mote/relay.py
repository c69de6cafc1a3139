"""Passes the coordinator's orders down the tree, and gathers reports on their way up."""

from wire import pack, unpack

MUSTER, ORDERS, REPORTS = range(16, 19)
HELLO, PROGRESS = 32, 33


class Relay:
    def __init__(self, node, tree):
        self.node, self.tree = node, tree
        self.mustered = self.in_round = self.urgent = False
        self.routes, self.unanswered, self.busy, self.gathered = {}, set(), set(), []

    def on_message(self, sender, kind, fields):
        tree = self.tree
        if kind == MUSTER and sender == tree.parent:
            self.mustered = self.in_round = True
            for child in tree.children:
                self.ask(child, MUSTER)
            self.node.report_hello()
        elif kind == ORDERS and sender == tree.parent:
            self.in_round = True
            for child in tree.children:
                share = [parcel for parcel in fields[0] if self.routes.get(parcel[0]) == child]
                if share:
                    self.ask(child, ORDERS, share)
            for parcel in fields[0]:
                if parcel[0] == tree.address:
                    self.node.on_order(unpack(parcel[1]))
        elif kind == REPORTS and sender in tree.children:
            parcels, answers, busy, urgent = fields[:4]
            for parcel in parcels:
                self.routes[parcel[0]] = sender
            self.gather(sender, parcels, busy, urgent)
            if answers:
                self.unanswered.discard(sender)

    def ask(self, child, *message):
        self.unanswered.add(child)
        self.tree.post(child, *message)

    def add(self, kind, fields):
        """One of the node's own reports. It leaves no field out."""
        done, failed = fields[2:4] if kind == PROGRESS else (True, False)
        self.add_packed(pack((kind, 0) + fields), not (done or failed), failed or kind == HELLO)

    def add_packed(self, body, busy=False, urgent=False):
        if self.mustered:
            self.gather(self.tree.address, [[self.tree.address, body]], busy, urgent)

    def gather(self, source, parcels, busy, urgent):
        self.gathered += parcels
        (self.busy.add if busy else self.busy.discard)(source)
        self.urgent = self.urgent or urgent

    def pump(self):
        """Say whether anything went up."""
        due = self.in_round or (self.gathered and (self.urgent or not self.busy))
        if self.unanswered or not due:
            return False
        self.tree.post(self.tree.parent, REPORTS, self.gathered, self.in_round, bool(self.busy), self.urgent)
        self.gathered, self.in_round, self.urgent = [], False, False
        return True
