"""Every use of Hydra's private parts. pyproject.toml bounds the versions that it was tried on.

If a release moves one of them, the import fails, and no job starts.
"""

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.defaults_list import DefaultsList
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.utils import JobReturn

__all__ = [
    "Callbacks",
    "ConfigLoaderImpl",
    "DefaultsList",
    "FileConfigSource",
    "Hydra",
    "SourcesRegistry",
    "create_config_search_path",
    "outcome_of",
]


def outcome_of(job: JobReturn) -> int:
    """Give a job's exit status, or raise its error without the lines that Hydra would print."""
    if isinstance(job._return_value, Exception):
        raise job._return_value
    return job.return_value
