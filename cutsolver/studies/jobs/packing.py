"""A user's function, packed by cloudpickle so that another process can call it."""

import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from cutsolver.branch_and_cut.plugins import name_of
from cutsolver.model.settings import Plugin, Settings
from cutsolver.runtime.errors import InputError, located

_PACKAGE_FOLDER = Path(__file__).parents[2]


@dataclass(frozen=True)
class PackedFunction:
    """A function with all that it refers to, and the digests by which its jobs are stored."""

    pickled: bytes
    digest: str
    """Changes with the function's code and with all that it refers to, and with nothing else."""
    pickle_digest: str
    """That of the pickle itself, by which earlier versions stored their jobs."""
    import_path: tuple[str, ...]
    """The sender's `sys.path`, for the modules that the pickle only names."""

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "PackedFunction":
        """Pack it with the user's own modules where they can travel, as a worker may lack them."""
        modules = _user_modules()
        try:
            with _pickling_by_value(modules):
                pickled, identity = _pickle_and_identity(function)
            sources = b""
        except Exception:  # Something in those modules, such as a lock, cannot be pickled.
            pickled, identity = _pickle_by_reference(function)
            sources = _source_text(modules)  # So that an edit to them still changes the digest.
        return cls(
            pickled,
            digest=hashlib.sha256(identity + sources).hexdigest(),
            pickle_digest=hashlib.sha256(pickled + sources).hexdigest(),
            import_path=tuple(map(str, sys.path)),
        )

    def load(self) -> Callable[..., Any]:
        """The function again. This process's import path gains the sender's folders."""
        sys.path += [folder for folder in self.import_path if folder not in sys.path]
        return pickle.loads(self.pickled)


@dataclass(frozen=True)
class PackedPlugin:
    """A user's separator or primal heuristic, as the settings of a job hold it."""

    name: str
    function: PackedFunction

    @classmethod
    def of(cls, function: Plugin) -> "PackedPlugin":
        name = name_of(function)
        with located(name):
            return cls(name, PackedFunction.of(function))

    def __call__(self, *arguments: Any) -> Any:
        return self.function.load()(*arguments)

    def __str__(self) -> str:
        """The text that stands for it in a job's key and in `run.json`."""
        return f"{self.name} ({self.function.digest[:16]})"


def with_unpacked_plugins(settings: Settings) -> Settings:
    """The settings with the user's own functions again. Each job gets fresh copies of them."""

    def unpacked(plugin: Plugin) -> Plugin:
        return plugin.function.load() if isinstance(plugin, PackedPlugin) else plugin

    return settings.with_plugins(unpacked)


@contextmanager
def _pickling_by_value(modules: list[ModuleType]) -> Iterator[None]:
    """Meanwhile, cloudpickle writes the code of these modules' functions, and not their names."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as cleanup:
        for module in modules:
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _pickle_by_reference(function: Callable[..., Any]) -> tuple[bytes, bytes]:
    try:
        return _pickle_and_identity(function)
    except Exception as error:
        raise InputError(f"the function cannot be sent to another process: {error}") from None


def _pickle_and_identity(function: Callable[..., Any]) -> tuple[bytes, bytes]:
    """The pickle, and bytes that change only when the function does."""
    import cloudpickle

    from cutsolver.studies.jobs.function_digest import digest_of

    pickled = cloudpickle.dumps(function)
    try:
        return pickled, digest_of(function)
    except (RecursionError, pickle.PicklingError):  # A set with a member that refers to the set.
        return pickled, pickled


def _source_text(modules: list[ModuleType]) -> bytes:
    text = b""
    for module in modules:
        with suppress(OSError):
            text += Path(str(module.__file__)).read_bytes()
    return text


def _user_modules() -> list[ModuleType]:
    """The loaded Python files that are neither installed nor ours, in the order of their names."""
    installed = sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), str(_PACKAGE_FOLDER)
    modules = []
    for name, module in sorted(sys.modules.copy().items()):
        if type(module) is not ModuleType or module.__name__ != name:
            continue  # A stand-in or an alias.
        file = str(vars(module).get("__file__"))
        is_installed = file.startswith(installed) or "-packages" in file
        if file.endswith(".py") and not is_installed:
            modules.append(module)
    return modules
