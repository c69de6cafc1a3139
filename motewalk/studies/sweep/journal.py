"""The finished cells of a sweep, a line of JSON each, so that an interrupted sweep loses none."""

import json
import zlib
from collections.abc import Collection
from contextlib import suppress
from itertools import starmap
from pathlib import Path
from typing import Any

from motewalk.base.atomic_write import write_text_whole
from motewalk.base.errors import InputError, check_format
from motewalk.base.units import counted

JOURNAL_FORMAT = 1
JOURNAL = "cells.jsonl"
OUTPUTS = ("results.csv", "means.csv", "plots")


class Journal:
    def __init__(self, folder: Path, wanted: Collection[str], force: bool) -> None:
        """Open it for the cells with the `wanted` keys. Only `force` drops the results of others."""
        self._path = folder / JOURNAL
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the sweep.")
        if self._path.is_dir() or (folder / "plots").is_file():
            raise InputError(f"{folder} is no sweep's folder: {JOURNAL} must be a file, and plots a folder.")
        taken = [name for name in OUTPUTS if (folder / name).exists()]
        if taken and not self._path.exists():
            raise InputError(
                f"{folder} is no sweep's folder, but has a {taken[0]} that the sweep would replace. "
                "Name another."
            )
        found = self._read() if self._path.exists() else {}
        self.results = {key: result for key, result in found.items() if key in wanted}
        if len(self.results) < len(found) and not force:
            others = counted(len(found) - len(self.results), "result")
            raise InputError(
                f"{folder} holds {others} of another grid, scenario or version. "
                "Name another folder, or add --force to drop them."
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError) as error:
            raise InputError(f"cannot make {folder}: {error.strerror}") from error
        # Written anew, since a line that a crash has cut short would spoil the next one too.
        lines = [{"format": JOURNAL_FORMAT}, *starmap(_entry, self.results.items())]
        write_text_whole(self._path, "".join(f"{json.dumps(line)}\n" for line in lines))

    def add(self, key: str, result: dict[str, Any]) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{json.dumps(_entry(key, result))}\n")
        self.results[key] = result

    def _read(self) -> dict[str, dict[str, Any]]:
        first, *lines = self._path.read_bytes().split(b"\n")
        try:
            found = json.loads(first)["format"]
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{self._path} is not a sweep's journal. Name another folder.") from None
        check_format(self._path, found, JOURNAL_FORMAT)
        results = {}
        for line in lines:
            with suppress(ValueError, LookupError, TypeError):  # its cell is simply run again
                entry = json.loads(line)
                if entry == _entry(entry["cell"], entry["result"]):
                    results[entry["cell"]] = entry["result"]
        return results


def _entry(key: str, result: dict[str, Any]) -> dict[str, Any]:
    """With a checksum, since a changed digit is still JSON and would go into the means unseen."""
    return {"cell": key, "result": result, "crc32": zlib.crc32(json.dumps([key, result]).encode())}
