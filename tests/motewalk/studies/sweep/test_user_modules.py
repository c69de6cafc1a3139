"""A sweep's results are made anew after a change to any module that the user's code has imported."""

import json
import os
import subprocess
import sys
from importlib import import_module

import pytest

from motewalk.inputs.user_code import UserCode
from motewalk.studies.sweep import user_modules
from motewalk.studies.sweep.user_modules import ModuleCheck, modules_noted

PROTOCOL = """\
from importlib import import_module

from node_agent.protocol import Protocol


class Beacon(Protocol):
    def on_boot(self):
        for _ in range(import_module("site_" + "settings.radio").FRAMES):
            self.send(b"x")
"""


def save(folder, frames):
    path = folder / "site_settings" / "radio.py"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"FRAMES = {frames}\n")
    os.utime(path, (1e9 + frames, 1e9 + frames))  # Python's own cache goes by whole seconds


@pytest.mark.slow
def test_a_module_that_is_imported_late_counts(tmp_path):
    def sweep():
        words = "sweep --set field.nodes=2 --protocol beacon:Beacon --for 5 --seeds 1 --json"
        line = [sys.executable, "-P", "-m", "motewalk", *words.split()]
        report = json.loads(subprocess.run(line, cwd=tmp_path, capture_output=True, check=True).stdout)
        assert "modules" not in report["rows"][0]
        return report["resumed"], report["rows"][0]["frames"]

    (tmp_path / "beacon.py").write_text(PROTOCOL)
    save(tmp_path, 1)
    assert sweep() == (0, 2)
    save(tmp_path, 3)
    assert sweep() == (0, 6)
    (tmp_path / "unrelated.py").touch()
    assert sweep() == (1, 6)


def test_a_worker_that_outlives_a_sweep_imports_anew(tmp_path, monkeypatch):
    def cell():
        with modules_noted(UserCode()) as modules:
            frames = import_module("site_settings.radio").FRAMES
        return frames, modules

    monkeypatch.setattr(user_modules, "_imported", {})
    monkeypatch.setattr(user_modules, "_is_users", lambda name, *_: name.startswith("site_settings"))
    monkeypatch.syspath_prepend(tmp_path / "here")
    try:
        save(tmp_path / "here", 1)
        frames, first = cell()
        assert (frames, ModuleCheck().changed(first)) == (1, [])
        save(tmp_path / "here", 2)
        frames, second = cell()
        assert (frames, ModuleCheck().changed(first)) == (2, ["site_settings.radio"])
        assert ModuleCheck().changed(second) == []
        save(tmp_path / "nearer", 3)
        monkeypatch.syspath_prepend(tmp_path / "nearer")
        assert ModuleCheck().changed(second) == ["site_settings.radio"]
    finally:
        for name in ("site_settings", "site_settings.radio"):
            sys.modules.pop(name, None)
