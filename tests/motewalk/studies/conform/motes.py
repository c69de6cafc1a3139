"""Changed copies of the example mote, and the means to hold trials against a command."""

import shutil

from motewalk.studies.conform.suite import examine
from motewalk.studies.conform.trials import choose_trials
from node_agent.runtime.mqtt.address import parse_broker_url
from node_agent.runtime.mqtt.topics import Topics
from tests.deploy.rig import MOTE


def changed_mote(rig, *changes):
    """Each change is a file, some text of it, and what takes its place."""
    folder = shutil.copytree(MOTE, rig.folder / "mote")
    for name, text, replacement in changes:
        source = (folder / name).read_text()
        assert source.count(text) == 1
        (folder / name).write_text(source.replace(text, replacement))
    return [rig.program("micropython"), str(folder / "main.py")]


async def hold(rig, names, command, tell_user=print):
    rig.broker("allow_anonymous true\nset_tcp_nodelay true")
    place = (parse_broker_url(rig.url), Topics("default"), 120.0)
    return [found async for found in examine(choose_trials(names), *place, command, rig.out, tell_user)]
