"""The end of every run: check it, and write what follows from its trace and flash."""

from collections.abc import Iterable, Mapping
from typing import Any

from motewalk.analysis.summary import summarise
from motewalk.inputs.world import World
from motewalk.record.folder import RunFolder
from motewalk.record.trace import Trace
from motewalk.record.visit_store import visits_in
from motewalk.runs.experiments import experiments_on
from motewalk.views.csv_files import blocks_sheet, write_nodes, write_records
from motewalk.world.monitor import PhaseCost
from node_agent.store.storage import FlashImage


def conclude(
    world: World, folder: RunFolder, phases: Iterable[PhaseCost], images: Mapping[int, FlashImage]
) -> dict[str, Any]:
    from motewalk.views.report.page import write_report  # runs in memory, as the fuzzer's, never need it

    trace = Trace(folder.trace)
    with blocks_sheet(folder.path, trace.header) as write_block:
        experiments, visits = experiments_on(world), visits_in(folder.flash)
        summary = summarise(trace, images, phases, world.code, experiments, visits, write_block)
        for block in summary["blocks"]:
            write_block(block)
    folder.write_summary(summary)
    write_nodes(folder.path, summary)
    if trace.header.protocol:
        write_records(folder.path, trace)
    write_report(folder, trace, summary)
    return summary
