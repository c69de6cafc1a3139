"""A run's folder."""

import json
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from motewalk.base.atomic_write import write_text_whole
from motewalk.base.errors import InputError, check_format
from motewalk.base.folder_lock import locked
from node_agent.store.flash import Catalogue, FlashFile
from node_agent.store.storage import FlashImage

SUMMARY_FORMAT = 1
UNFINISHED = "unfinished"
# All that a run writes. Replacing a run removes these, and nothing else.
RUN_ENTRIES = (
    "summary.json", "scenario.toml", "trace.msgpack", "flash", "report.html", "nodes.csv", "blocks.csv",
    "services", "records.csv",
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class RunFolder:
    path: Path

    @property
    def summary(self) -> Path:
        return self.path / "summary.json"

    @property
    def scenario(self) -> Path:
        return self.path / "scenario.toml"

    @property
    def trace(self) -> Path:
        return self.path / "trace.msgpack"

    @property
    def flash(self) -> Path:
        return self.path / "flash"

    @property
    def services(self) -> Path:
        """The services' logs, and what the medium needs to go on after a restart."""
        return self.path / "services"

    def flash_file(self, endpoint: str) -> Path:
        return self.flash / f"{endpoint}.sqlite"

    def entries(self) -> list[str]:
        """The names in it that a run would replace."""
        return [name for name in RUN_ENTRIES if (self.path / name).exists()]

    def clear(self) -> None:
        for entry in (self.path / name for name in RUN_ENTRIES):
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink(missing_ok=True)

    def write_flash(self, name: str, catalogue: Catalogue, images: Mapping[int, FlashImage]) -> None:
        """The file is there whole or not at all."""
        draft = self.flash_file(name).with_suffix(".new")
        draft.unlink(missing_ok=True)
        try:
            with closing(FlashFile(draft)) as flash:
                flash.provision(catalogue, images.items())
            draft.replace(self.flash_file(name))
        finally:
            draft.unlink(missing_ok=True)  # on a full disk, `collect` needs the room

    @contextmanager
    def flash_pending(self, catalogue: Catalogue) -> Iterator[None]:
        """While the nodes' flash is only in memory, a file with the catalogue lets the visits be collected.

        It stays if the block ends with no other flash file written.
        """
        if catalogue.sensors:
            self.write_flash(UNFINISHED, catalogue, {})
        try:
            yield
        finally:
            if any(path.stem != UNFINISHED for path in self.flash.glob("*.sqlite")):
                self.flash_file(UNFINISHED).unlink(missing_ok=True)

    def write_summary(self, summary: dict[str, Any]) -> None:
        write_text_whole(self.summary, json.dumps(summary, indent=1) + "\n")

    def read_summary(self) -> dict[str, Any]:
        try:
            summary = json.loads(self.summary.read_bytes())
        except OSError as error:
            raise InputError(
                f"{self.path} holds no finished run: {self.summary.name}: {error.strerror}"
            ) from error
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self.summary} is damaged: {error}") from error
        version = summary.get("format") if isinstance(summary, dict) else None
        check_format(self.summary, version, SUMMARY_FORMAT)
        with suppress(LookupError, TypeError):  # whoever needs the blocks says that they are damaged
            summary["blocks"] = [block | _older_defaults(block) | block for block in summary["blocks"]]
        return dict(summary)


def _older_defaults(block: dict[str, Any]) -> dict[str, Any]:
    """The values of these keys for a summary that was written before they existed."""
    return {"alone_bytes": block["original_bytes"], "depth": int(block["reference"] is not None)}


@contextmanager
def claimed_folder(out: Path | None, force: bool) -> Iterator[RunFolder]:
    """Like `claim_folder`, and no other run can have it meanwhile, not even with `force`."""
    path = _fresh_path() if out is None else out
    with locked(path, "run"):
        yield claim_folder(path, force)


def claim_folder(out: Path, force: bool) -> RunFolder:
    """Make a folder ready for a new run. An earlier run in it is replaced only with `force`."""
    folder = RunFolder(out)
    if folder.path.exists() and not folder.path.is_dir():
        raise InputError(f"{out} is a file. Name a folder for the run.")
    taken = folder.entries()
    if taken and not folder.flash.is_dir():
        raise InputError(
            f"{out} is no run's folder, but has a {taken[0]} that the run would replace. Name another."
        )
    if taken and not force:
        raise InputError(f"{out} holds an earlier run. Name another folder, or add --force to replace it.")
    folder.clear()
    try:
        folder.flash.mkdir(parents=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"cannot make {folder.flash}: {error.strerror}") from error
    return folder


def _fresh_path() -> Path:
    stem = time.strftime("%Y%m%d-%H%M%S")
    for number in count(1):
        path = Path("runs", stem if number == 1 else f"{stem}-{number}")
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            if not path.exists():
                raise
        else:
            break
    return path
