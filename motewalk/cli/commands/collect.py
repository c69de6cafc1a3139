from pathlib import Path
from typing import Annotated

import typer

from motewalk.cli.options import AsJson, Codec, RunFolder
from motewalk.cli.output import print_result, warn


def command(
    folder: RunFolder,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write each block, as <id>.bin.")],
    force: Annotated[bool, typer.Option("--force", help="Replace files in FOLDER that differ.")] = False,
    codec: Codec = None,
    as_json: AsJson = False,
) -> None:
    """Rebuild the original blocks from a run's flash/ and nothing else.

    Exit status: 0 every block is back, 1 some are missing.
    """
    from motewalk.inputs.user_code import UserCode
    from motewalk.views.collected import collect, describe_collection

    collection = collect(folder, out, force, UserCode(codec=codec))
    warn(*collection.unreadable)
    result = {key: getattr(collection, key) for key in ("collected", "stranded", "missing")}
    print_result(as_json, result, describe_collection(collection, out))
    raise typer.Exit(1 if collection.missing else 0)
