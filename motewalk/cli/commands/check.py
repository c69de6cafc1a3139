import typer

from motewalk.cli.options import AsJson, Codec, Protocol, RunFolder
from motewalk.cli.output import print_result, warn


def command(
    folder: RunFolder, protocol: Protocol = None, codec: Codec = None, as_json: AsJson = False
) -> None:
    """Check a run against the rules again, from its trace and flash/ alone.

    Exit status: 0 all stored, 1 some stranded or lost, 2 the folder is damaged, 3 a rule was broken.
    """
    from motewalk.analysis.summary import exit_status
    from motewalk.base.names import shown
    from motewalk.inputs.user_code import UserCode
    from motewalk.runs.recheck import recheck
    from motewalk.views.terminal import describe_check_text

    summary = recheck(folder, UserCode(protocol=protocol, codec=codec))
    if protocol and not summary["protocol"]:
        warn(f"no protocol ran in {folder}, so --protocol has no effect.")
    if summary["protocol"] and not protocol:
        warn(f"the protocol's own promises are not checked. Add --protocol {shown(summary['protocol'])}")
    print_result(as_json, summary, describe_check_text(summary))
    raise typer.Exit(exit_status(summary))
