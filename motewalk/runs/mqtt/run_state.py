"""A brokered run as its medium holds it: the world, the folder, and what must outlast a restart."""

import json
import secrets
from dataclasses import asdict, dataclass, field
from functools import cached_property

from motewalk.base.atomic_write import write_text_whole
from motewalk.base.errors import InputError, check_format
from motewalk.inputs.settings import catalogue_of
from motewalk.inputs.world import World
from motewalk.record.folder import RunFolder
from motewalk.runs.host_assignment import mote_name, place_nodes
from motewalk.world.monitor import Monitor
from node_agent.runtime.mqtt.stream import MessageSize
from node_agent.store.flash import Catalogue

CHECKPOINT_FORMAT = 1


@dataclass(slots=True)
class Checkpoint:
    """All that the trace does not say."""

    run: str
    hosts: int
    until: str | None
    begun: bool = False  # some service has been told of this run
    epoch: int = 0  # the coordinator's last
    ending: str = ""  # why the run ends, once that is decided
    tallies: dict[str, list[float]] = field(default_factory=dict)  # each foreign mote's last ledger
    virtual: bool = False  # the medium owns the clock
    format: int = CHECKPOINT_FORMAT


def new_checkpoint(hosts: int, until: str | None, virtual: bool = False) -> Checkpoint:
    return Checkpoint(secrets.token_hex(8), hosts, until, virtual=virtual)


def read_checkpoint(folder: RunFolder) -> Checkpoint | None:
    path = folder.services / "medium.json"
    try:
        checkpoint = Checkpoint(**json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    check_format(path, checkpoint.format, CHECKPOINT_FORMAT)
    return checkpoint


def write_checkpoint(folder: RunFolder, checkpoint: Checkpoint) -> None:
    folder.services.mkdir(exist_ok=True)
    write_text_whole(folder.services / "medium.json", json.dumps(asdict(checkpoint)) + "\n")


@dataclass
class RunState:
    world: World
    folder: RunFolder
    monitor: Monitor
    checkpoint: Checkpoint
    resumed: bool = False
    message_size: MessageSize = field(default_factory=MessageSize)

    @cached_property
    def catalogue(self) -> Catalogue:
        return catalogue_of(self.world.roster, self.checkpoint.run)

    @cached_property
    def hosts(self) -> dict[str, frozenset[int]]:
        return place_nodes(self.world.roster, self.checkpoint.hosts)

    @cached_property
    def motes(self) -> dict[str, frozenset[int]]:
        addresses = (mote.address for mote in self.world.roster.motes if mote.external)
        return {mote_name(address): frozenset([address]) for address in addresses}

    def save_checkpoint(self) -> None:
        self.monitor.trace.flush()  # the checkpoint must never be ahead of the trace
        write_checkpoint(self.folder, self.checkpoint)
