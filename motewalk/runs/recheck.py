"""Sums up a run again from its folder, which may have been cut short, copied in part or changed since."""

from pathlib import Path
from typing import Any

from motewalk.analysis.summary import summarise
from motewalk.base.errors import InputError
from motewalk.base.names import shown
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.record.collector import Flash, read_flash
from motewalk.record.folder import RunFolder
from motewalk.record.trace import Trace
from motewalk.record.visit_store import visits_in
from node_agent.runtime.blame import blame_of


def recheck(path: Path, code: UserCode = NO_CODE) -> dict[str, Any]:
    """The summary, without processor times. Nothing is written."""
    folder = RunFolder(path)
    if not path.is_dir():
        raise InputError(f"{path} is {'a file' if path.exists() else 'not there'}. Name a run's folder.")
    if not folder.trace.exists():
        raise InputError(f"{path} has no {folder.trace.name}, so it is no run's folder, or not all of one.")
    trace, flash = Trace(folder.trace), read_flash(folder.flash)
    _match(folder, trace, flash)
    if ":" in trace.header.codec and not code.codec:
        raise InputError(f"{path} was recoded with a user's codec. Add --codec {shown(trace.header.codec)}")
    code.use_codec(*[trace.header.codec] * (":" in trace.header.codec))
    try:
        summary = summarise(trace, flash.images, code=code, visits=visits_in(folder.flash))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        if blame_of(error):
            raise
        # For speed, the checker trusts the trace's addresses and frames to be what a medium writes.
        raise InputError(
            f"{folder.trace} is damaged: it has a record that no run of this field makes"
        ) from error
    # A run that was killed has no summary. And a broken rule matters more than a changed trace.
    if summary["violations"] or not folder.summary.exists():
        return summary
    stored = folder.read_summary()
    if stored.get("trace_sha256") != summary["trace_sha256"]:
        raise InputError(f"{folder.trace} was cut short or changed after {folder.summary.name} was written")
    return _with_diagnosis(summary, stored)


def _with_diagnosis(summary: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    """The run's own causes and advice. They came from experiments, which need the scenario's files."""
    try:
        pairs, advice = list(zip(summary["blocks"], stored["blocks"], strict=True)), stored["advice"]
        if any(block["state"] != old["state"] for block, old in pairs):
            return summary
        blocks = [
            block | {"cause": str(old["cause"])} if block["state"] == "stranded" else block
            for block, old in pairs
        ]
        return summary | {"blocks": blocks, "advice": [str(sentence) for sentence in advice]}
    except (LookupError, TypeError, ValueError):  # the check stands, even if the stored summary is damaged
        return summary


def _match(folder: RunFolder, trace: Trace, flash: Flash) -> None:
    if flash.unreadable:
        raise InputError(flash.unreadable[0])
    nodes = trace.header.nodes
    blocks = tuple((node.address, node.name, node.overflow_bytes) for node in nodes if node.overflow_bytes)
    digests = {(node.address, block.digest) for node in nodes for block in node.cuts or [node]}
    owned = (own for image in flash.images.values() for own in image.own_labels())
    if (
        tuple(entry[:3] for entry in flash.catalogue.blocks) != blocks
        or any(not 0 < address <= len(nodes) for address in flash.images)
        or any((own.block, own.digest) not in digests for own in owned if not trace.header.sensing)
    ):
        raise InputError(f"{folder.flash} and {folder.trace} are of different runs")
