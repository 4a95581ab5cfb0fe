"""Hydra's config loader, as it composes each job: files, then the command line, then defaults."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from .._config.defaults import GROUPS, defaults, flatten, nest, section
from .._config.names import Names, is_quoted
from .._config.presets import with_presets
from .._config.settings import check_keys, check_level_count
from .._errors import InputError, unknown
from .._registry import installed, registry
from .._spec.options import plain
from .._spec.spelling import quoted, uninterpolated
from .arguments import is_for_hydra
from .hydra_internals import ConfigLoaderImpl, DefaultsList
from .overrides import Axis, axis_of, by_key, scalar
from .sources import BLANK, search_path


def user_settings(config: DictConfig) -> dict[str, Any]:
    """Give what the user set by dotted key, without defaults, as a sweep searches what is open."""
    if "hydra" in config:  # Outside a job, `${hydra:...}` has nothing else to read.
        HydraConfig.instance().set_config(copy.deepcopy(config))
    hydra: Any = HydraConfig.get()
    left_open = set(hydra.runtime.left_open)
    return {k: value for k, value in _flat(config, resolve=True).items() if k not in left_open}


class Composer(ConfigLoaderImpl):
    """A loader that takes any key with or without a plus, and a comma list as a list."""

    def __init__(self, folders: Sequence[Path], command: str | None) -> None:
        super().__init__(search_path(folders))
        self.names, self.command = Names(scalar), command
        # In a multirun, the words that all jobs share, and the keys that the sweeper varies.
        self.shared: list[str] = []
        self.axes: dict[str, Axis] = {}

    def load_configuration(  # type: ignore[override]
        self, config_name: str, overrides: list[str], **_: Any
    ) -> DictConfig:
        words = [self._unwrapped(word) for word in overrides]
        return self.finish(self.from_files(config_name, words), words)

    def compute_defaults_list(
        self, config_name: str | None, overrides: list[str], run_mode: RunMode
    ) -> DefaultsList:
        """Give the list for --info, which should show the default choices too."""
        name = "config" if config_name in (None, BLANK) else str(config_name)
        return super().compute_defaults_list(name, self._selections(name, overrides)[0], run_mode)

    def get_group_options(  # type: ignore[override]
        self, group_name: str, results_filter: ObjectType = ObjectType.CONFIG
    ) -> list[str]:
        """List a group's choices, without the copy of every stored config that Hydra makes."""
        return self.repository.get_group_options(group_name, results_filter)

    def from_files(self, config_name: str, words: list[str]) -> DictConfig:
        """Compose the primary config, the experiment, the presets and the `hydra` section."""
        selections, displaced = self._selections(config_name, words)
        config = super().load_configuration(config_name, selections, RunMode.RUN)
        OmegaConf.set_struct(config, False)
        for group in displaced:
            config.pop(group, None)
        return config

    def finish(self, config: DictConfig, words: list[str]) -> DictConfig:
        """Put the typed settings over those of the files, and the defaults under both."""
        own = [word for word in words if not is_for_hydra(word)]
        typed = by_key([*self.shared, *own])
        values = {
            key: self._value(key, text)
            for key, text in typed.items()
            if not key.startswith("~") and not self.is_selection(key, text)
        }
        check_level_count(values.get("levels"))  # Merging thousands would take seconds.
        if self.command:
            if values.get("command", self.command) != self.command:
                raise InputError(
                    f"Give one command, not both {self.command} and {typed['command']}."
                )
            # An experiment's further steps belong to its own command.
            if config.get("command", self.command) != self.command:
                config.pop("also", None)
            values["command"] = self.command
        self._merge_typed(config, values)
        for key in (key[1:] for key in typed if key.startswith("~")):
            self._remove(config, key)
        config.merge_with(with_presets(_tree(config), self._preset))

        given = _flat(config)
        check_keys(given)
        left_open = {k: value for k, value in _defaults_for(given).items() if k not in given}
        config.merge_with(nest(left_open))
        _record(config.hydra, [word.lstrip("+") for word in own], list(left_open))
        return config

    def axis(self, key: str, text: str) -> Axis | None:
        return axis_of(key, text, self.names, self)

    def _unwrapped(self, word: str) -> str:
        key, _, text = word.partition("=")
        return f"{key}={scalar(text)}" if key in self.axes and self.axes[key].is_wrapped else word

    def is_selection(self, key: str, text: str) -> bool:
        """Say whether a word chooses a file of the user's own group, such as an experiment."""
        if key in defaults() or text.startswith("{"):
            return False
        return key == "experiment" or ("." not in key and bool(self.get_group_options(key)))

    def _selections(self, config_name: str, words: list[str]) -> tuple[list[str], list[str]]:
        """Give the overrides of the defaults list, and the groups whose earlier choice they end."""
        found = [_with_quoted_folder(word) for word in words if is_for_hydra(word)]
        typed = by_key(word for word in (*self.shared, *words) if not is_for_hydra(word))

        def chosen() -> dict[str, Any]:
            if config_name == BLANK and not found:
                return dict.fromkeys(GROUPS)
            listed = ConfigLoaderImpl.compute_defaults_list(self, config_name, found, RunMode.RUN)
            return listed.overrides.known_choices

        for key, text in typed.items():
            if self.is_selection(key, text) and f"~{key}" not in typed:
                name = str(scalar(axis.values[0] if (axis := self.axis(key, text)) else text))
                if name not in self.get_group_options(key):
                    raise unknown(key, name, self.get_group_options(key))
                found.append(f"{'' if key in chosen() else '+'}{key}={quoted(name)}")
        methods = {g: typed[g] for g in GROUPS if typed.get(g) in self.get_group_options(g)}
        earlier = chosen() if methods else {}
        found += [f"{g}={quoted(name)}" for g, name in methods.items() if g in earlier]
        return found, [g for g, name in methods.items() if earlier.get(g) not in (None, name)]

    def _value(self, key: str, text: str) -> Any:
        axis = self.axis(key, text) if text.endswith(")") else None
        if axis is None or (self.names.types.holds_text(key) and key.startswith("data.")):
            return self.names.value(key, text)
        if axis.is_interval:
            raise InputError(f"{key}={text} is a range for a sweeper: add -m hydra/sweeper=optuna.")
        return [self.names.value(key, value) for value in axis.values]

    def _merge_typed(self, config: DictConfig, values: dict[str, Any]) -> None:
        """Merge typed values. Another method, or another mapping, replaces that of the files."""
        typed, stored = flatten(values), _flat(config)
        for group in GROUPS:
            choice = typed.get(group, stored.get(group))
            same_method = group not in stored or stored[group] == choice
            if group in typed or group in stored:
                config[group] = None
                config[group] = {"name": choice, **(section(stored, group) if same_method else {})}
            if group in typed and (preset := self._preset(group, choice)):
                config.merge_with(preset)
                del typed[group]
        for key in typed.keys() & stored.keys() - set(GROUPS):
            adds_to_it = any(word.startswith(f"{key}.") for word in values) and key not in values
            if not (adds_to_it and isinstance(stored[key], Mapping)):
                # As on one command line, what is added to a name or a file does not replace it.
                OmegaConf.update(
                    config,
                    key,
                    {"name": stored[key]} if adds_to_it and stored[key] else None,
                    merge=False,
                )
        config.merge_with(nest(typed))

    def _remove(self, config: DictConfig, key: str) -> None:
        if key != "experiment" and key not in config and not section(defaults(), key):
            check_keys({key: None})
        parent, _, name = key.rpartition(".")
        with suppress(AttributeError):
            OmegaConf.select(config, parent).pop(name, None)

    def _preset(self, group: str, name: Any) -> dict[str, Any] | None:
        """Give the settings in the user's file of that name, as Hydra composes them."""
        files = (s for s in self.get_sources() if s.provider != "schema" and s.is_group(group))
        presets = [option for source in files for option in source.list(group, ObjectType.CONFIG)]
        if name not in presets:
            if presets and isinstance(name, str) and name not in self.get_group_options(group):
                raise registry().missing(group, name, self.get_group_options(group))
            return None
        preset = _flat(super().load_configuration(BLANK, [f"{group}={quoted(name)}"], RunMode.RUN))
        if group not in preset:
            raise InputError(
                f"The preset {group}/{name}.yaml names no method. Add a line such as "
                f"`name: {defaults()[group]}`."
            )
        return nest(preset)


def _tree(config: DictConfig, resolve: bool = False) -> dict[str, Any]:
    """Give all but the `hydra` section, as plain data."""
    keys = [str(key) for key in config if key != "hydra"]
    tree: Any = OmegaConf.to_container(OmegaConf.masked_copy(config, keys), resolve=resolve)
    return tree


def _flat(config: DictConfig, resolve: bool = False) -> dict[str, Any]:
    return flatten(_tree(config, resolve))


def _defaults_for(given: Mapping[str, Any]) -> dict[str, Any]:
    """Give the defaults of conf/config.yaml, and those of the chosen methods' options."""
    found = dict(defaults())
    for group in GROUPS:
        if method := installed(group).get(str(given.get(group, defaults()[group]))):
            found |= flatten({group: plain(method())})
    return found


def _record(hydra: DictConfig, words: list[str], left_open: list[str]) -> None:
    """Tell the job which words chose it, and which of its keys are mere defaults."""
    with open_dict(hydra.runtime):
        hydra.runtime.left_open = left_open
    hydra.overrides.task = words = uninterpolated(words)
    naming = hydra.job.config.override_dirname
    named = sorted(word for word in words if word.partition("=")[0] not in naming.exclude_keys)
    hydra.job.override_dirname = naming.item_sep.join(named).replace("=", naming.kv_sep)


def _with_quoted_folder(word: str) -> str:
    key, _, text = word.partition("=")
    return f"{key}={quoted(text)}" if key.endswith("dir") and not is_quoted(text) else word
