"""All that outlives a reboot, in one file that is replaced whole, so that each commit is atomic."""

import os

from wire import pack, unpack

BLOCK, REFERENCE, CODEC, SIZE, ORIGINAL_SIZE, DIGEST = range(6)  # of a label


class Flash:
    def __init__(self, path):
        self.path = path
        self.erase("")
        try:
            with open(path, "rb") as file:
                self.run, self.epoch, self.own, self.pinned, self.declined, self.pieces = unpack(file.read())
        except OSError:
            return

    def erase(self, run):
        self.run, self.epoch, self.own, self.pinned, self.declined = run, 0, None, False, False
        self.pieces = []  # each is [label, start, bytes], and no two overlap

    def state(self):
        return [self.epoch, self.own, self.pinned, self.declined]

    def save(self):
        with open(self.path + ".new", "wb") as file:
            file.write(pack([self.run, self.epoch, self.own, self.pinned, self.declined, self.pieces]))
        os.rename(self.path + ".new", self.path)

    def holdings(self):
        holdings = []
        for label, start, data in sorted(self.pieces):
            if not holdings or holdings[-1][0] != label:
                holdings.append([label, []])
            spans = holdings[-1][1]
            if spans and spans[-1][1] == start:
                spans[-1][1] += len(data)
            else:
                spans.append([start, start + len(data)])
        return holdings

    def read(self, block, reference, start, end):
        """The bytes from `start` up to `end`, or None unless all are here."""
        found = b""
        for label, at, data in sorted(self.pieces):
            if label[:CODEC] == [block, reference] and at <= start + len(found):
                found += data[start + len(found) - at : max(0, end - at)]
        return found if len(found) == end - start else None

    def drop(self, label, start, end):
        kept = []
        for other, at, data in self.pieces:
            if other == label:
                kept += [
                    [label, at, data[: max(0, start - at)]],
                    [label, max(at, end), data[max(0, end - at) :]],
                ]
            else:
                kept.append([other, at, data])
        self.pieces = [piece for piece in kept if piece[2]]

    def put(self, label, start, data, address, capacity):
        """Store bytes, and say whether there was room. Only others' blocks count against the capacity."""
        before = self.pieces
        self.drop(label, start, start + len(data))
        self.pieces.append([label, start, data])
        if sum([len(piece[2]) for piece in self.pieces if piece[0][BLOCK] != address]) > capacity:
            self.pieces = before
        return self.pieces is not before
