"""Where Hydra finds configs: the user's folders, conf/, and a choice for each plugin."""

import json
import locale
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from yaml import YAMLError

from .._config.defaults import CONF, GROUPS, defaults, flatten, nest
from .._config.names import Names
from .._errors import InputError
from .._registry import installed
from .arguments import warn
from .hydra_internals import FileConfigSource, SourcesRegistry, create_config_search_path
from .overrides import scalar

# The primary config if the user names none. It sets nothing, so what is set is the user's.
BLANK = "nothing_set"


def search_path(folders: Sequence[Path]) -> ConfigSearchPath:
    found = create_config_search_path(None)
    SourcesRegistry.instance().register(SettingsFiles)
    for folder in reversed([*folders, CONF]):
        found.prepend("tailsweep", f"{SettingsFiles.scheme()}://{folder}")
    store = ConfigStore.instance()
    store.store(BLANK, {"defaults": [*({group: None} for group in GROUPS), "_self_"]})
    for group in GROUPS:
        for name in {*installed(group), defaults()[group]}:
            store.store(name, {"name": name}, group, provider="tailsweep")
    return found


class SettingsFiles(FileConfigSource):
    """A source of YAML as editors save it, in which an experiment needs no `@package` line."""

    @staticmethod
    def scheme() -> str:
        return "settings"

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, config_path.removesuffix(".yaml") + ".yaml")
        group = config_path.rpartition("/")[0]
        text = _decoded(file, file.read_bytes())
        header = re.match(r"(?:\s*(?:---|#.*\n))*?\s*#\s*@package +(\S+)", text)
        package = header[1] if header else "_global_" if group.startswith("experiment") else None
        section = "" if package == "_global_" else package or group
        try:
            config = OmegaConf.create(Names(scalar).in_quotes(text, section))
        except (YAMLError, RecursionError) as error:
            raise InputError(f"{file} is not valid YAML: {' '.join(str(error).split())}") from None
        if not section and any("." in str(key) for key in config):
            config = OmegaConf.create(nest(flatten(OmegaConf.to_container(config))))  # type: ignore[arg-type]
        source = f"{self.scheme()}://{self.path}"
        return ConfigResult(self.provider, source, config, {"package": package})


@cache
def _decoded(file: Path, content: bytes) -> str:
    """Decode a file. Hydra loads it many times, and the cache keeps that to one warning."""
    encoding: str = json.detect_encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        own = locale.getencoding()
        encoding = own if re.fullmatch(r"cp\d+", own) else "cp1252"
    warn(f"{file} is not UTF-8, and was read as {encoding}. Save it as UTF-8 if names look wrong.")
    return content.decode(encoding, errors="replace")
