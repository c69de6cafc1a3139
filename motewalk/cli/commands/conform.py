import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from motewalk.cli import service_options as service
from motewalk.cli.options import AsJson


def command(
    mote: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="-- COMMAND",
            help="Starts the mote, with MOTEWALK_BROKER and MOTEWALK_NAME set. Default: you start it.",
        ),
    ] = None,
    broker: service.AnyBroker = None,
    ca: service.Ca = None,
    cert: service.Cert = None,
    key: service.Key = None,
    name: service.Name = service.DEFAULT_NAME,
    wait: service.Wait = service.DEFAULT_WAIT_S,
    only: Annotated[
        list[str] | None,
        typer.Option("--trial", metavar="NAME", help="Hold only this trial. May be repeated."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep each trial's folder in DIR.")] = None,
    as_json: AsJson = False,
) -> None:
    """Put a foreign mote, as node 1, through each role and through faults, and say what it gets wrong.

    Exit status: 0 it conforms, 1 it does not, 4 it never came.
    """
    import tempfile

    from motewalk.base.errors import InputError
    from motewalk.base.interrupts import interrupt_on_sigterm
    from motewalk.runs.mqtt.launch.brokers import choose_broker
    from motewalk.runs.mqtt.launch.serving import read_name
    from motewalk.studies.conform.suite import Verdict, examine
    from motewalk.studies.conform.trials import choose_trials
    from node_agent.runtime.mqtt.address import TlsFiles
    from node_agent.runtime.mqtt.loops import run_loop

    trials = choose_trials(only or ())
    verdicts: list[Verdict] = []

    def tell_user(text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def show(verdict: Verdict) -> None:
        trial, mark = verdict.trial, "FAIL" if verdict.complaints else "skip" if verdict.skipped else "pass"
        lines = [f"{mark}  {trial.name:<17} {trial.duty}"]
        lines += [f"        The mote {complaint}." for complaint in verdict.complaints]
        lines += [f"        {verdict.skipped}"] if verdict.skipped else []
        print("\n".join(lines), file=sys.stderr if as_json else sys.stdout, flush=True)

    async def run_trials(folder: Path) -> None:
        meeting = (choose_broker(broker, TlsFiles(ca, cert, key)), read_name(name), wait)
        async for verdict in examine(trials, *meeting, mote or (), folder, tell_user):
            verdicts.append(verdict)
            show(verdict)

    if out and any((out / trial.name).exists() for trial in trials):
        raise InputError(f"{out} holds earlier trials. Name another folder.")
    interrupt_on_sigterm()
    with tempfile.TemporaryDirectory(prefix="motewalk-") as scratch:
        run_loop(run_trials(out or Path(scratch)))
    held = {verdict.trial.name: verdict.complaints for verdict in verdicts if not verdict.skipped}
    passed, skipped = sum(not complaints for complaints in held.values()), len(verdicts) - len(held)
    conforms = 0 < passed == len(trials) - skipped
    if as_json:
        print(json.dumps({"conforms": conforms, "trials": held}))
    else:
        rest = f", and {skipped} could not be held" if skipped else ""
        print(f"\nThe mote passed {passed} of {len(trials)} trials{rest}.")
    raise typer.Exit(0 if conforms else 1)
