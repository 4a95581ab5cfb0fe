"""The table of keys and the public names, held to each other and to their documentation."""

import inspect

import pytest

import core
from core import plugin
from core._config.defaults import defaults
from core._config.keys import KEYS, KeyTypes
from core._spec import hooks

FUNCTIONS = ("run", "sweep", "forecast", "fit", "backtest", "diagnose", "stress", "update")
DOCUMENTED = [name for name in plugin.__all__ if name not in ("API_VERSION", "Array", "hookimpl")]


def test_the_table_has_exactly_the_keys_of_the_config():
    assert set(KEYS) == set(defaults()) - {"experiment"}


@pytest.mark.parametrize("command", FUNCTIONS)
def test_each_typed_keyword_is_a_key_that_its_command_reads(command):
    parameters = inspect.signature(getattr(core, command)).parameters.values()
    heads, options = {key.partition(".")[0] for key in KEYS}, KeyTypes()
    for name in (p.name for p in parameters if p.kind is p.KEYWORD_ONLY):
        if name in heads:
            assert plugin.reads(command, name), name
        else:
            assert f"data.{name}" in options or f"{command}.{name}" in options, name


def public_callables():
    for name in DOCUMENTED:
        found = getattr(plugin, name)
        yield name, found
        for member, value in vars(found).items() if inspect.isclass(found) else ():
            function = getattr(value, "fget", None) or getattr(value, "__func__", value)
            if inspect.isfunction(function) and not member.startswith("_"):
                yield f"{name}.{member}", function
    yield from ((name, f) for name, f in vars(hooks).items() if name.startswith("tailsweep_"))


def test_all_that_a_plugin_may_use_has_a_docstring_in_sentences():
    openings = {name: (found.__doc__ or "").split("\n\n")[0] for name, found in public_callables()}
    assert [name for name, text in openings.items() if not text.strip().endswith((".", '."'))] == []
