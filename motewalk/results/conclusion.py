"""The end of every run: check it, and write what follows from its trace and flash."""

from collections.abc import Iterable, Mapping
from typing import Any

from motewalk.director import PhaseCost
from motewalk.results.folder import RunFolder
from motewalk.results.summary import summarise
from motewalk.trace.file import Trace
from node_agent.storage import FlashImage


def conclude(
    folder: RunFolder, phases: Iterable[PhaseCost], images: Mapping[int, FlashImage]
) -> dict[str, Any]:
    summary = summarise(Trace(folder.trace), images, phases)
    folder.write_summary(summary)
    return summary
