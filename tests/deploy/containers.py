"""Plays Docker's part with plain processes, from the Dockerfile and from what compose makes of its file.

A container is a folder in which its mounts are links. Absolute paths in its command and its environment are
moved into that folder.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

from tests.deploy.rig import ROOT, wait_until

SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def moved(text, root):
    return re.sub(r"(?<![^\s=])/(?=\w)", f"{root}/", text)


def build_image(root):
    """Follow the Dockerfile's steps. Its stages share `root`, since a virtual environment cannot move."""
    admitted = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    lines = (ROOT / "deploy" / "Dockerfile").read_text().replace("\\\n", "").splitlines()
    image = {"root": str(root)}
    for step, _, rest in (line.partition(" ") for line in lines if line and not line.startswith("#")):
        if step == "FROM":
            cwd, image["env"] = root, {"PATH": f"{Path(sys.executable).parent}:{SYSTEM_PATH}"}
        elif step == "WORKDIR":
            cwd = Path(moved(rest, root))
            cwd.mkdir()
        elif step == "COPY" and rest.startswith("--from"):
            assert rest.split()[1] == rest.split()[2]
        elif step == "COPY":
            *sources, target = moved(rest, root).split()
            assert set(sources) <= admitted
            for source in sources:
                (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, cwd / target)
        elif step == "RUN":
            subprocess.run(
                ["sh", "-c", moved(rest, root)], cwd=cwd, env=os.environ | image["env"], check=True
            )
        elif step == "ENV":
            image["env"] |= dict(
                pair.split("=") for pair in moved(rest, root).replace("$PATH", SYSTEM_PATH).split()
            )
        else:
            image[step] = json.loads(rest) if step == "ENTRYPOINT" else rest
    return image


class Project:
    """A checkout in which the user says `docker compose up`."""

    def __init__(self, rig, image=None, namespaces=False, **variables):
        self.rig, self.image, self.namespaces = rig, image, [] if namespaces else None
        self.path = rig.folder / "checkout"
        for name in ("deploy", "examples"):
            shutil.copytree(ROOT / name, self.path / name)
        shutil.copy(ROOT / "docker-compose.yml", self.path)
        shutil.copy(rig.scenario, self.path)
        command = [rig.program("docker-compose"), "config", "--format=json"]
        environment = {"PATH": os.environ["PATH"], **variables}
        config = subprocess.run(command, cwd=self.path, env=environment, check=True, stdout=subprocess.PIPE)
        self.services = json.loads(config.stdout)["services"]
        self.broker_address = "10.0.0.1:1883"
        if not namespaces:
            self.broker_address = f"127.0.0.1:{rig.port}"
            settings = self.path / "deploy" / "broker" / "mosquitto.conf"
            settings.write_text(
                settings.read_text().replace("listener 1883", f"listener {rig.port} 127.0.0.1")
            )

    def volume(self, name):
        return self.rig.folder / "volumes" / name

    def start_broker(self):
        self.rig.program("mosquitto")
        broker = self.start("broker")
        wait_until(lambda: broker.is_healthy() or broker.popen.poll() is not None)
        return broker

    def start(self, name):
        service, root = self.services[name], self.rig.folder / f"{name}-{secrets.token_hex(3)}"
        self._mount(service, root)
        own = {key: moved(text, root) for key, text in service["environment"].items()}
        if "BROKER" in own:
            assert own["BROKER"] == "broker:1883"
            own["BROKER"] = self.broker_address
            if self.namespaces is None:
                own["MOTEWALK_HEALTH"] = str(self.rig.reserve_port())
        if "build" in service:
            command = [moved(part, self.image["root"]) for part in self.image["ENTRYPOINT"]] + service[
                "command"
            ]
            environment = self.image["env"] | {"HOME": str(root / "tmp")} | own
        else:
            command, environment = (
                [moved(part, root) for part in service["entrypoint"]],
                {"PATH": SYSTEM_PATH} | own,
            )
        network = [] if self.namespaces is None else self._connect()
        cwd = moved(service["working_dir"], root) if "working_dir" in service else root
        container = self.rig.start(name, *network, *command, cwd=cwd, env=environment)
        check = [*network, *service["healthcheck"]["test"][1:]]
        container.is_healthy = lambda: (
            not subprocess.run(check, env=environment, capture_output=True).returncode
        )
        return container

    def remove_namespaces(self):
        for name in self.namespaces or ():
            self._ip(f"netns delete {name}")

    def _mount(self, service, root):
        for target in service["tmpfs"]:
            Path(moved(target, root)).mkdir(parents=True)
        for mount in service["volumes"]:
            source = Path(mount["source"]) if mount["type"] == "bind" else self.volume(mount["source"])
            source.mkdir(parents=True, exist_ok=True)
            target = Path(moved(mount["target"], root))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.symlink_to(source)

    def _connect(self):
        """A network namespace, wired to a bridge in the first one. The machine's own network is untouched."""
        name = f"motewalk-{secrets.token_hex(6)}"
        self._ip(f"netns add {name}")
        self.namespaces.append(name)
        hub, number = self.namespaces[0], len(self.namespaces)
        if name == hub:
            self._ip(f"-n {hub} link add eth0 type bridge")
        else:
            self._ip(f"-n {hub} link add port{number} type veth peer name eth0 netns {name}")
            self._ip(f"-n {hub} link set port{number} master eth0 up")
        for step in (f"address add 10.0.0.{number}/24 dev eth0", "link set eth0 up", "link set lo up"):
            self._ip(f"-n {name} {step}")
        return [self.rig.program("ip"), "netns", "exec", name]

    def _ip(self, arguments):
        subprocess.run([self.rig.program("ip"), *arguments.split()], check=True)
