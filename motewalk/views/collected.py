"""Writes what the collector rebuilds into a folder of the user's."""

import filecmp
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from motewalk.base.errors import InputError
from motewalk.base.names import file_name, some_of
from motewalk.base.units import counted, size_text
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.record.collector import Collector, Flash, Rebuilt, read_flash
from motewalk.record.sensing_records import NOT_STORED
from motewalk.record.visit_store import VisitStore
from node_agent.store.cuts import Cut, join_blocks
from node_agent.store.storage import FlashImage, split_generations

Series = Mapping[str, Sequence[bytes]]  # blocks of readings by id, in the order of their times
MOST_REASONS = 8


@dataclass
class Collection:
    unreadable: tuple[str, ...]
    collected: list[str] = field(default_factory=list)
    stranded: list[str] = field(default_factory=list)  # among the collected
    missing: dict[str, str] = field(default_factory=dict)  # each with the reason
    size: int = 0
    table: Path | None = None


def collect(folder: Path, out: Path, force: bool = False, code: UserCode = NO_CODE) -> Collection:
    """`folder` is a run's folder, or its flash/. Only `force` replaces files in `out` that differ."""
    is_flash = not (folder / "flash").is_dir() and any(folder.glob("*.sqlite"))
    flash = read_flash(folder := folder if is_flash else folder / "flash")
    store = VisitStore(folder, writing=False) if flash.catalogue.sensors else None
    _use_codecs(flash.images, code)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Name a folder for the blocks.")
    out.mkdir(parents=True, exist_ok=True)
    collection = Collection(flash.unreadable)
    with tempfile.TemporaryDirectory(dir=out, prefix=".collecting-") as scratch:
        if store:
            series = _write_sensed(flash, store, code, Path(scratch), collection)
        else:
            series = _write_blocks(flash, Path(scratch), collection)
        if flash.catalogue.layout:
            from motewalk.views.readings_table import write_readings

            collection.table = out / write_readings(flash.catalogue.layout, series, Path(scratch)).name
        _move_in(Path(scratch), out, force)
    return collection


def describe_collection(collection: Collection, out: Path) -> Iterator[str]:
    if not (total := len(collection.collected) + len(collection.missing)):
        yield "This run has no blocks to collect."
        return
    size, blocks = size_text(collection.size), counted(total, "block")
    yield f"Rebuilt {len(collection.collected):,} of {blocks} ({size}) in {out}, each exactly."
    if collection.table:
        yield f"The readings are in {collection.table}"
    if collection.stranded:
        yield f"Stranded, and read in part or whole from overflow: {some_of(collection.stranded)}"
    by_flaw = defaultdict(list)
    for name, flaw in collection.missing.items():
        by_flaw[flaw].append(name)
    commonest = sorted(by_flaw.items(), key=lambda item: -len(item[1]))
    for flaw, names in commonest[:MOST_REASONS]:
        yield f"Missing: {some_of(names)}: {flaw}."
    if rest := sum(len(names) for _, names in commonest[MOST_REASONS:]):
        yield f"Missing for other reasons, which --json lists: {counted(rest, 'block')}."


def _use_codecs(images: Mapping[int, FlashImage], code: UserCode) -> None:
    labels = (label for image in images.values() for label in (*image.pieces, *image.own_labels()))
    code.use_codec(*{label.codec for label in labels if ":" in label.codec})


def _write_blocks(flash: Flash, scratch: Path, collection: Collection) -> Series:
    collectors = {number: Collector(images) for number, images in split_generations(flash.images).items()}
    series, nothing = {}, Collector({})
    for entry in flash.catalogue.blocks:
        cuts = entry.cuts or (Cut(entry.size),)
        rebuilt = {
            number: collectors.get(number, nothing).rebuild(entry.address)
            for number, cut in enumerate(cuts)
            if cut.size
        }
        blocks = {number: own.data for number, own in rebuilt.items() if own.data is not None}
        if flash.catalogue.layout and blocks:
            series[entry.name] = list(blocks.values())
        name = file_name(entry.name)
        if len(blocks) < len(rebuilt):
            collection.missing[entry.name] = _write_rest(rebuilt, blocks, scratch / name)
            continue
        data = join_blocks([blocks.get(number, b"") for number in range(len(cuts))], cuts)
        collection.size += Path(scratch, f"{name}.bin").write_bytes(data)
        collection.collected.append(entry.name)
        if not all(own.homed for own in rebuilt.values()):
            collection.stranded.append(entry.name)
    return series


def _write_sensed(
    flash: Flash, store: VisitStore, code: UserCode, scratch: Path, collection: Collection
) -> Series:
    """All that the visits took, and what a run that was cut short has left in flash."""
    left, series, numbers = split_generations(flash.images), defaultdict(list), set(store.numbers())
    for number in sorted(numbers | left.keys()):
        images, fates = store.generation(number) or left.get(number, {}), store.fates(number)
        _use_codecs(images, code)
        collector = Collector(images)
        for entry in flash.catalogue.sensors:
            rebuilt, name = collector.rebuild(entry.address), f"{entry.name}/{number}"
            if rebuilt.data is not None:
                collection.collected.append(name)
                collection.size += len(rebuilt.data)
                if flash.catalogue.layout:
                    series[entry.name].append(rebuilt.data)
                else:
                    (folder := scratch / file_name(entry.name)).mkdir(exist_ok=True)
                    (folder / f"{number}.bin").write_bytes(rebuilt.data)
            elif entry.address in fates:
                collection.missing[name] = NOT_STORED.get(fates[entry.address], rebuilt.flaw)
    return series


def _write_rest(rebuilt: dict[int, Rebuilt], blocks: dict[int, bytes], folder: Path) -> str:
    """Write the blocks that are left of a node's data, and say why the others are missing."""
    flaw = next(own.flaw for own in rebuilt.values() if own.data is None)
    if not blocks:
        return flaw
    folder.mkdir()
    for number, block in blocks.items():
        (folder / f"{number}.bin").write_bytes(block)
    return f"{len(blocks):,} of its {len(rebuilt):,} blocks are left, in {folder.name}/. Of another, {flaw}"


def _move_in(scratch: Path, out: Path, force: bool) -> None:
    files = {file: out / file.relative_to(scratch) for file in sorted(scratch.rglob("*")) if file.is_file()}
    for file, target in files.items():
        if target.parent.is_file():
            raise InputError(f"{target.parent} is a file, and a folder must go there. Name another folder.")
        if not force and target.exists() and not filecmp.cmp(file, target, shallow=False):
            raise InputError(
                f"{target} exists and differs. Name another folder, or add --force to replace it."
            )
    for file, target in files.items():
        target.parent.mkdir(exist_ok=True)
        file.replace(target)
