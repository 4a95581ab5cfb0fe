"""Find the installed plugins, and look their methods up by name."""

import inspect
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import MISSING, Field, dataclass, fields
from functools import cache
from importlib.metadata import Distribution, EntryPoint, entry_points
from typing import Any

import pluggy

from ._errors import InputError, unknown
from ._spec import faults, hooks
from ._spec.base import Method
from ._spec.options import build, option_types
from ._spec.requirements import SHARED_HOOKS, first_party, remedy_if_left_out, unmet
from ._spec.transform import Pipeline

HOOKS = [name for name in vars(hooks) if name.startswith("tailsweep_")]
KINDS = [*(name.removeprefix("tailsweep_") for name in HOOKS), *SHARED_HOOKS]


@dataclass(frozen=True)
class Entry:
    method: type[Any]
    plugin: str
    package: str
    version: str


class Registry:
    """Methods by kind and name. A faulty plugin is listed in `problems` and harms no other."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self._entries: dict[str, dict[str, list[Entry]]] = {k: defaultdict(list) for k in KINDS}
        self._importing: list[EntryPoint] = []
        self._broken: dict[str, str] = {}
        self._manager = pluggy.PluginManager("tailsweep")
        self._manager.add_hookspecs(hooks)

    def load(self, points: Iterable[EntryPoint]) -> None:
        for point in points:
            package, version = _origin(point.dist) if point.dist else ("?", "?")
            title = f"Plugin '{point.name}' from {package} {version}"
            try:
                if point.dist and package != "tailsweep":
                    self._check_version(title, point.dist)
                module = point.load()
                # A plugin that looks another up while it is imported has no hooks yet.
                if getattr(getattr(module, "__spec__", None), "_initializing", False):
                    self._importing.append(point)
                else:
                    self.add(module, point.name, package, version)
            except (Exception, SystemExit) as error:
                self._broken[point.name] = f"{title} was not loaded: {faults.describe(error)}"
                self._report(self._broken[point.name])

    def _check_version(self, title: str, package: Distribution) -> None:
        if mismatch := unmet(package.requires or ()):
            reason, too_old = mismatch
            if too_old:
                raise RuntimeError(f"{reason}. Upgrade tailsweep.")
            # A later tailsweep keeps what earlier plugins use.
            self._report(f"{title} is in use, though {reason}. Upgrade the plugin.")

    def _report(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def add(self, module: object, plugin: str, package: str, version: str) -> None:
        wanted = getattr(module, "TAILSWEEP_API", 1)
        if wanted > hooks.API_VERSION:
            raise RuntimeError(
                f"it was built for hook API {wanted}, and this tailsweep has "
                f"{hooks.API_VERSION}. Upgrade tailsweep."
            )
        for method in _offered(module, self._manager):
            claims = self._entries[method.kind][method.name]
            if any(claim.method is method for claim in claims):
                continue
            claims.append(Entry(method, plugin, package, version))
            if len(claims) > 1:
                self.problems.append(_clash(claims))

    def entries(self, kind: str) -> dict[str, Entry]:
        """Give, by name, the methods of one kind that only one package claims."""
        claimed = sorted(self._claims(kind).items())
        return {name: claims[0] for name, claims in claimed if len(claims) == 1}

    def entry(self, kind: str, name: str) -> Entry:
        claims = self._claims(kind).get(name, [])
        if len(claims) > 1:
            raise InputError(_clash(claims))
        if not claims:
            raise self.missing(kind, name, self.entries(kind))
        return claims[0]

    def select(self, words: Collection[str]) -> list[Entry]:
        """Give the methods that have these names or kinds. With no words, give all."""
        entries = [entry for kind in KINDS for entry in self.entries(kind).values()]
        for word in words:
            claimed = [self.entry(kind, word) for kind in KINDS if word in self._entries[kind]]
            if not claimed and word not in KINDS:
                names = (e.method.name.removeprefix("plugins ") for e in entries)
                raise self.missing("plugin", word, [*KINDS, *names])
        return [e for e in entries if not words or {e.method.name, e.method.kind} & set(words)]

    def _claims(self, kind: str) -> dict[str, list[Entry]]:
        if self._importing:
            points, self._importing = self._importing, []
            self.load(points)
        return self._entries[kind]

    def missing(self, what: str, name: str, valid: Iterable[str]) -> InputError:
        if name in self._broken:
            return InputError(self._broken[name])
        # What a broken plugin would have offered is unknown, so any of them may be the cause.
        limited = ["TAILSWEEP_PLUGINS limits what is loaded."] if _chosen_plugins() else []
        remedy = remedy_if_left_out(what, name)
        cause = remedy and f"The {what} '{name}' is not installed. {remedy}"
        return InputError(
            " ".join([cause or str(unknown(what, name, valid)), *limited, *self._broken.values()])
        )


@cache
def _origin(package: Distribution) -> tuple[str, str]:
    """Give its name and version once, since each look at its metadata parses them again."""
    return package.name, package.version


def _clash(claims: list[Entry]) -> str:
    method = claims[0].method
    owners = " and ".join(f"{c.package} {c.version} (plugin '{c.plugin}')" for c in claims)
    return f"The {method.kind} '{method.name}' is claimed by {owners}. Uninstall or rename one."


def _offered(module: object, manager: pluggy.PluginManager) -> list[type[Method]]:
    # One plugin is registered at a time, so that one that raises cannot hide what others offer.
    for earlier in manager.get_plugins():
        manager.unregister(earlier)
    manager.register(module)
    manager.check_pending()
    methods = []
    for hook in HOOKS:
        if (
            callable(getattr(module, hook, None))
            and not getattr(manager.hook, hook).get_hookimpls()
        ):
            raise TypeError(f"{hook} lacks the decorator @hookimpl")
        for offer in getattr(manager.hook, hook)():
            for method in offer if isinstance(offer, list | tuple) else [offer]:
                _check_offer(method, hook)
                methods.append(method)
    return methods


def _check_offer(method: Any, hook: str) -> None:
    if not (isinstance(method, type) and issubclass(method, Method)):
        raise TypeError(f"{hook} must return classes derived from those of core.plugin")
    if hook != f"tailsweep_{SHARED_HOOKS.get(method.kind, method.kind)}":
        raise TypeError(f"{hook} returned {method.__name__}, which is a {method.kind}")
    check_class(method)


def check_class(method: Any) -> None:
    """Raise TypeError for a fault that would break commands which never use this method."""
    name = getattr(method, "name", None)
    if not isinstance(name, str):
        raise TypeError(f"{method.__name__} has no name")
    if not re.fullmatch(r"[\w-]+( [\w-]+)?" if method.kind == "command" else r"[\w-]+", name):
        raise TypeError(f"the name '{name}' cannot be typed: use letters, digits and _")
    if inspect.isabstract(method):
        missing = ", ".join(sorted(method.__abstractmethods__))
        raise TypeError(f"{method.__name__} does not define {missing}")
    if any(isinstance(value, Field) for value in vars(method).values()):
        raise TypeError(f"{method.__name__} has options, so it needs @dataclass(frozen=True)")
    for option in fields(method):
        if option.name == "name":
            raise TypeError(f'write name = "{name}" with no annotation, or it becomes an option')
        if option.default is MISSING and option.default_factory is MISSING:
            raise TypeError(f"the option {option.name} of {name} has no default")
    try:
        options = option_types(method)
    except NameError as error:
        raise TypeError(f"an annotation of {method.__name__} cannot be read: {error}") from None
    for key, values in method.grid.items():
        if key not in options or isinstance(values, str) or not len(values):
            raise TypeError(f"the grid of {name} must give values for options, and {key} does not")


def _chosen_plugins() -> set[str]:
    return {name.strip() for name in os.environ.get("TAILSWEEP_PLUGINS", "").split(",")} - {""}


def installed_entry_points() -> list[EntryPoint]:
    points = entry_points()
    separate = list(points.select(group="tailsweep"))
    replaced = {point.name for point in separate}
    bundled = [p for p in points.select(group="tailsweep.bundled") if p.name not in replaced]
    if only := _chosen_plugins():
        only |= {name for name, facts in first_party().items() if facts.get("always_loaded")}
        only |= {point.name for point in bundled if point.module.startswith("core.")}
    return [point for point in (*bundled, *separate) if not only or point.name in only]


@cache
def registry() -> Registry:
    found, points = Registry(), installed_entry_points()
    found.load(points)
    for name in sorted(_chosen_plugins() - {point.name for point in points}):
        found.problems.append(f"TAILSWEEP_PLUGINS names '{name}', which is no installed plugin.")
    return found


def installed(kind: str) -> dict[str, type[Any]]:
    """Give the classes of one kind by name. Unlike that of `core.plugin`, it records nothing."""
    return {name: entry.method for name, entry in registry().entries(kind).items()}


def resolve(kind: str, choice: Any) -> Any:
    """Build a method from its name, from a mapping of `name` and options, or from an instance."""
    if isinstance(choice, Method) and type(choice).kind == kind:
        return choice
    options = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise InputError(f"{kind} must be one name out of: {', '.join(installed(kind))}.")
    method = registry().entry(kind, name).method
    # What the general reader gives has always been daily, joined and combined.
    if kind == "source" and (method.fallback or set(options) - set(option_types(method))):
        return pipeline(method, options)
    return build(method, options, kind)


def pipeline(source: type[Any], options: Mapping[str, Any]) -> Pipeline:
    """Join a source to the installed transforms. An option that both have is the source's."""
    others = {key: value for key, value in options.items() if key not in option_types(source)}
    own, transforms = dict(options), []
    for cls in sorted(installed("transform").values(), key=lambda cls: cls.order):
        taken = {key: value for key, value in others.items() if key in option_types(cls)}
        own = {key: value for key, value in own.items() if key not in taken}
        transforms.append(build(cls, taken, "data"))
    return Pipeline(build(source, own, "data"), transforms)
