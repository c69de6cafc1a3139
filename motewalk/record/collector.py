"""The collector: rebuilds the original blocks from the nodes' flash, and from nothing else."""

import shutil
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from motewalk.base.errors import InputError
from motewalk.inputs.readings.range_coder import require_range_coder
from motewalk.record.folder import UNFINISHED
from node_agent.codecs import CodecError
from node_agent.control import Label, Span
from node_agent.store import spans
from node_agent.store.chains import chain_of
from node_agent.store.flash import Catalogue, FlashError, FlashFile
from node_agent.store.forms import restored
from node_agent.store.storage import FlashImage, Piece, digest_of
from node_agent.wire import WireError


@dataclass(frozen=True, slots=True)
class Flash:
    """All the flash of a field."""

    catalogue: Catalogue
    images: dict[int, FlashImage]
    unreadable: tuple[str, ...] = ()  # a message for each file that was passed over


@dataclass(frozen=True, slots=True)
class Rebuilt:
    data: bytes | None  # None unless it is exactly the original
    homed: bool = False  # it and its reference were rebuilt without any owner's overflow
    label: Label | None = None  # of the newest form that was found
    flaw: str = ""  # why there is no data


def read_flash(folder: Path) -> Flash:
    if not folder.is_dir():
        raise InputError(f"{folder} is not there. Name a run's folder, which holds flash/.")
    catalogues, images, unreadable = set(), {}, []
    for path in sorted(folder.glob("*.sqlite")):
        try:
            catalogue, own = _read_file(path)
        except (FlashError, sqlite3.Error, WireError, TypeError) as error:
            unreadable.append(str(error) if isinstance(error, FlashError) else f"{path} is damaged: {error}")
        else:
            catalogues.add(catalogue)
            images.update(own)
    if len(catalogues) > 1:
        raise InputError(f"{folder} holds flash files of different runs")
    if not catalogues:
        raise InputError(unreadable[0] if unreadable else f"{folder} holds no flash file (*.sqlite)")
    if not images and (folder / f"{UNFINISHED}.sqlite").exists():
        unreadable.append("the run has not ended, or was cut short. Only what its visits took is here")
    return Flash(catalogues.pop(), images, tuple(unreadable))


def _read_file(path: Path) -> tuple[Catalogue, dict[int, FlashImage]]:
    # After a kill the file has a journal, which SQLite would apply on opening. A copy is opened instead,
    # so that the run's folder is never changed.
    with tempfile.TemporaryDirectory(prefix="motewalk-") as scratch:
        journals = [side for end in ("-wal", "-journal") if (side := Path(f"{path}{end}")).exists()]
        source = path
        if journals:
            for file in (path, *journals):
                shutil.copyfile(file, Path(scratch, file.name))
            source = Path(scratch, path.name)
        with closing(FlashFile(source)) as flash:
            if flash.blank:
                raise FlashError(f"{path} is empty")
            return flash.catalogue(), flash.images()


class Collector:
    def __init__(self, images: Mapping[int, FlashImage]) -> None:
        self._forms: dict[int, dict[Label, list[tuple[int, Piece]]]] = defaultdict(lambda: defaultdict(list))
        self._references: dict[int, Rebuilt] = {}
        for address, image in images.items():
            if own := image.state.own:  # a block that shrank to nothing has no piece, only this
                self._forms[own.block].setdefault(own, [])
            for piece in image.all_pieces():
                if piece.sound:
                    self._forms[piece.label.block][piece.label].append((address, piece))

    def rebuild(self, block: int) -> Rebuilt:
        """Try each form of a block, the recoded one first."""
        forms = sorted(self._forms.get(block, ()), reverse=True)
        attempts = [self._rebuild_form(label) for label in forms] or [
            Rebuilt(None, flaw="no byte of it is left")
        ]
        return max(attempts, key=lambda attempt: (attempt.data is not None, attempt.homed))

    def _rebuild_form(self, label: Label) -> Rebuilt:
        found = self._forms[label.block][label]
        whole = Span(0, label.size)
        gaps = spans.subtract([whole], (piece.span for _, piece in found))
        if gaps:
            return Rebuilt(
                None, label=label, flaw=f"{spans.length(gaps):,} of its {label.size:,} bytes are gone"
            )
        homed = spans.covers((piece.span for node, piece in found if node != label.block), whole)
        data = _join(piece for _, piece in found)
        reference = self._reference(label.reference) if label.reference else Rebuilt(b"", homed=True)
        if reference.data is None:
            return Rebuilt(None, label=label, flaw="its reference is missing")
        homed &= reference.homed
        if label.codec == "series":
            require_range_coder(data)
        try:
            data = restored(label, data, reference.data)
        except CodecError as error:
            return Rebuilt(None, label=label, flaw=f"it does not decode: {error}")
        if digest_of(data) != label.digest:
            return Rebuilt(None, label=label, flaw="its bytes are not the original's")
        return Rebuilt(data, homed, label)

    def _reference(self, block: int) -> Rebuilt:
        """A chain is rebuilt from its root, as it may be longer than the stack is deep."""
        if block in self._references:
            return self._references[block]
        above = chain_of(
            block, lambda at: max((form.reference for form in self._forms.get(at, ())), default=0)
        )
        due = [block, *takewhile(lambda at: at not in self._references, above)]
        self._references |= dict.fromkeys(due, Rebuilt(None))  # so a cycle of references ends as missing
        for at in reversed(due):
            self._references[at] = self.rebuild(at)
        return self._references[block]


def _join(pieces: Iterable[Piece]) -> bytes:
    """The bytes of pieces that leave no gap, and may overlap."""
    parts, end = [], 0
    for piece in sorted(pieces, key=lambda piece: piece.start):
        parts.append(piece.data[end - piece.start :])
        end = max(end, piece.span.end)
    return b"".join(parts)
