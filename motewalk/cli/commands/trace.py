import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from motewalk.base.errors import InputError
from motewalk.cli.options import RunFolder
from motewalk.cli.output import output_is_gone, warn

if TYPE_CHECKING:
    from motewalk.record.records import Header
    from motewalk.views.transcript.selection import Entry


def command(
    folder: RunFolder,
    nodes: Annotated[
        list[str] | None, typer.Option("--node", metavar="ID", help="Only what concerns this node.")
    ] = None,
    blocks: Annotated[
        list[str] | None,
        typer.Option("--block", metavar="ID", help="Only this node's blocks, or one of many as ID/3."),
    ] = None,
    phases: Annotated[
        list[str] | None,
        typer.Option("--phase", metavar="PHASE", help="discover, plan, elect, aggregate, offload or done."),
    ] = None,
    no_frames: Annotated[
        bool, typer.Option("--no-frames", help="Only decisions, commits and faults.")
    ] = False,
    pcap: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the frames for Wireshark instead, and a dissector beside."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE and its dissector.")] = False,
) -> None:
    """List what happened in a run, line by line. Each filter may be repeated."""
    from motewalk.record import folder as folders
    from motewalk.record.trace import Trace
    from motewalk.views.transcript.selection import TIME_WIDTH, select

    if pcap and no_frames:
        raise InputError("--pcap writes frames alone, so --no-frames would leave it empty")
    run = folders.RunFolder(folder)
    source = folder if folder.is_file() else run.trace
    trace = Trace(source)
    if pcap and pcap.exists() and pcap.samefile(source):
        raise InputError(f"--pcap: {pcap} is the trace itself. Name another file.")
    width = TIME_WIDTH
    with suppress(InputError):  # an interrupted run has no summary, and its trace is still worth reading
        summary = run.read_summary()
        if isinstance(duration_s := summary.get("duration_s"), float):
            width = max(width, len(f"{duration_s:.6f}"))
        if summary.get("trace_sha256") != trace.sha256():
            warn(f"{source} is not the trace that {run.summary.name} was made from")
    entries = select(trace, nodes=nodes or (), blocks=blocks or (), phases=phases or (), frames=not no_frames)
    if pcap:
        _capture(trace.header, entries, pcap, force)
        return
    print(f"{'time (s)':>{width}}  {'phase':<9}  {'what':<7}  details")
    lines = (f"{entry.text(width)}\n" for entry in entries)
    sys.stdout.writelines(takewhile(lambda _: not output_is_gone(), lines))


def _capture(header: "Header", entries: "Iterable[Entry]", pcap: Path, force: bool) -> None:
    from motewalk.base.atomic_write import atomic_write, check_target
    from motewalk.base.units import counted
    from motewalk.record.records import Sent
    from motewalk.views.pcap.dissector import dissector_source
    from motewalk.views.pcap.pcap import write_pcap
    from motewalk.views.pcap.wpan import write_wpan

    check_target(pcap, "--pcap", force)
    if pcap.suffix.lower() == ".lua":
        raise InputError(f"--pcap: {pcap} is the name for the dissector. End the name in .pcap")
    lua, source = pcap.with_suffix(".lua"), dissector_source().encode()
    check_target(lua, "--pcap", force or (lua.is_file() and lua.read_bytes() == source))
    frames = ((entry.time_s, entry.record) for entry in entries if isinstance(entry.record, Sent))
    with atomic_write(pcap) as draft, draft.open("wb") as file:
        if header.platform:
            aired = ((e.time_s, e.aired, e.record) for e in entries if e.aired and isinstance(e.record, Sent))
            count = write_wpan(file, header.phy, aired)
        else:
            count = write_pcap(file, header, frames)
    lua.write_bytes(source)
    print(f"Wrote {counted(count, 'frame')} to {pcap}, and their dissector to {lua}. To see them:")
    print(f"  {shlex.join(['wireshark', '-X', f'lua_script:{lua}', '-r', str(pcap)])}")
