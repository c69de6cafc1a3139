"""Users' own code. Only a flag or an argument can name it, so no scenario, flash or message can run any."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from motewalk.base.errors import InputError
from motewalk.inputs.readers.values import BadValue, duration_s
from node_agent.codecs import register_codec
from node_agent.node import Node
from node_agent.protocol import Protocol
from node_agent.runtime.blame import CODE_FAILURES, blame
from node_agent.runtime.firmware import Boot
from node_agent.runtime.protocol_node import ProtocolNode

Given = str | Callable[..., Any] | None  # `module:name`, or the class or function itself


@dataclass(frozen=True)
class UserCode:
    """Each field is named as its flag is. With names alone it pickles, for another process to import them."""

    agent: Given = None
    protocol: Given = None
    planner: Given = None
    codec: Given = None
    for_s: float = math.inf  # how long the protocol runs

    def name(self, flag: str) -> str:
        given = getattr(self, flag)
        if given is None or isinstance(given, str):
            return (given or "").replace(".py:", ":")
        return f"{given.__module__}:{getattr(given, '__qualname__', type(given).__qualname__)}"

    def flags(self, *wanted: str) -> list[str]:
        """For another process."""
        names = {flag: name for flag in wanted or _FLAGS if (name := self.name(flag))}
        for module, _, name in (name.partition(":") for name in names.values()):
            if module == "__main__" or "." in name or "<" in name:
                raise InputError(
                    f"other processes cannot import {name}. Put it at the top of a module of its own."
                )
        words = [word for flag, name in names.items() for word in (f"--{flag}", name)]
        return words + ["--for", repr(self.for_s)] * bool(self.protocol and not wanted)

    def packages(self) -> set[str]:
        """The top-level packages or modules that the flags name."""
        modules = (Path(self.name(flag).rpartition(":")[0]).name for flag in _FLAGS)
        return {module.partition(".")[0] for module in modules if module}

    def digest(self) -> str:
        """Changes with the flags and with the files that they name. Empty without any."""
        words = self.flags()
        modules = (sys.modules.get(Path(self.name(flag).rpartition(":")[0]).name) for flag in _FLAGS)
        files = [Path(file) for module in modules if (file := getattr(module, "__file__", None))]
        return (
            sha256(repr((words, [file.read_bytes() for file in files])).encode()).hexdigest() if words else ""
        )

    def boot(self) -> Boot:
        """What a board runs."""
        self.use_codec()
        if kind := self.protocol_class():
            return partial(ProtocolNode, kind)
        return self._subclass("agent", Node) or Node

    def protocol_class(self) -> type[Protocol] | None:
        return cast("type[Protocol] | None", self._subclass("protocol", Protocol))

    def planner_function(self) -> Callable[..., Any] | None:
        return cast("Callable[..., Any] | None", self._load("planner", "function", callable))

    def use_codec(self, *stored_names: str) -> None:
        """Register the codec under its name, and under those that some flash gives it."""
        what = "class with the methods encode and decode"
        if kind := self._load(
            "codec", what, lambda kind: hasattr(kind, "encode") and hasattr(kind, "decode")
        ):
            try:
                codec = kind()
            except CODE_FAILURES as error:
                blame(error)
                raise
            for name in (self.name("codec"), *stored_names):
                register_codec(name, codec)

    def _subclass(self, flag: str, base: type) -> Any:
        what = f"subclass of {base.__module__}.{base.__name__}"
        kind = self._load(flag, what, lambda kind: isinstance(kind, type) and issubclass(kind, base))
        if missing := sorted(getattr(kind, "__abstractmethods__", ())):
            raise InputError(f"--{flag}: {kind.__name__} is abstract, as it lacks {', '.join(missing)}")
        return kind

    def _load(self, flag: str, what: str, fits: Callable[[Any], bool]) -> Any:
        given = getattr(self, flag)
        if given is None:
            return None
        module_name, _, name = self.name(flag).rpartition(":")
        if isinstance(given, str):
            if not module_name or not name:
                raise InputError(
                    f"--{flag} takes module:{'function' if flag == 'planner' else 'Class'}, not {given!r}"
                )
            given = getattr(_import(flag, module_name), name, None)
        if not (callable(given) and fits(given)):
            raise InputError(f"--{flag}: {module_name} has no {what} named {name}")
        return given


_FLAGS = [field.name for field in fields(UserCode)][:-1]
NO_CODE = UserCode()


def read_user_code(
    agent: Given = None,
    protocol: Given = None,
    duration: object = None,
    planner: Given = None,
    codec: Given = None,
) -> UserCode:
    """Check the flags against each other, and import what they name. A built-in planner is left out."""
    code = UserCode(agent, protocol, None if built_in(planner) else planner, codec)
    if protocol is None and duration is not None:
        raise InputError("--for says how long a --protocol runs. A mission ends by itself.")
    if protocol is not None:
        if others := [
            flag for flag, given in (("agent", agent), ("planner", planner), ("codec", codec)) if given
        ]:
            raise InputError(f"--protocol takes the place of the mission, so --{others[0]} has no effect.")
        if duration is None:
            raise InputError('--protocol needs --for, such as --for 60 or --for "2 h".')
        try:
            code = replace(code, for_s=duration_s(above=True)(duration))
        except BadValue as error:
            raise InputError(f"--for {error}") from None
    code.boot()
    code.planner_function()
    return code


def built_in(planner: Given) -> str | None:
    return planner if isinstance(planner, str) and ":" not in planner else None


def load_variant(name: str | None) -> type[Node]:
    return cast("type[Node]", UserCode(agent=name).boot())


def _import(flag: str, module_name: str) -> Any:
    """The module may lie in the working directory, or be given by its path."""
    path = Path(module_name)
    if str(folder := path.parent.resolve()) not in sys.path:
        sys.path.append(str(folder))
    try:
        return import_module(path.name)
    except SystemExit as error:
        blame(error)
        raise
    except Exception as error:
        raise InputError(f"--{flag}: cannot import {module_name}: {type(error).__name__}: {error}") from error
