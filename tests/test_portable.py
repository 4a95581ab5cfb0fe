"""Names, commands and installs on other people's systems, which are simulated."""

import io
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf
from packaging.requirements import Requirement

import core
from core._cli.main import main
from core._cli.overrides import scalar
from core._config.names import Names
from core._spec.spelling import reinterpolated, unescaped, uninterpolated
from core.plugin import InputError, pasteable

ROOT = Path(__file__).resolve().parent.parent
QUICK = ["quantile=historical", "window=100", "levels=[0.05]", "n_jobs=1", "reporters=[]"]
AWKWARD = [
    "^GSPC", "EURUSD=X", "7203", "0700", "2024.10", "1e3", "Żabka", "Fund A$US", "${x}",
    "${window}", "Close, adjusted", "[1]", "{a:b}", "null", "true", "Moody's", 'say "when"',
    "%PATH%", "wow!", "`id`", "$(id)", "C:\\data\\", "\\\\server\\c$", "NYSE:IBM", " padded ",
    "P&L (k$)", "range(1,3)", "\\u0024", "???",
]  # fmt: skip


def as_cmd_splits(line):
    """The arguments that a program gets from cmd.exe, if nothing in the line is special to it."""
    assert not re.search(r"%\w+%", line)
    assert not re.search(r"[\^&|<>()]", re.sub(r'"[^"]*"', "", line))
    assert '\\"' not in line
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|\S)+', line)]


def as_bash_splits(line):
    if not shutil.which("bash"):
        pytest.skip("bash is absent")
    # With history expansion on, as at a prompt; failglob is how zsh treats a bare bracket.
    script = f"set -H -o history; shopt -s failglob\nprintf '%s\\0' {line}\n"
    done = subprocess.run(["bash"], input=script.encode(), capture_output=True, check=True)
    return done.stdout.decode().split("\0")[:-1]


def with_name(name):
    return {
        "data.column": name,
        "data.assets": [name, "B"],
        "data.weights": {name: 0.5},
        "data.roles": {"rv": name},
    }


def read(words):
    names, pairs = Names(scalar), (unescaped(word).partition("=") for word in words)
    config = OmegaConf.create({key: names.value(key, text) for key, _, text in pairs})
    return OmegaConf.to_container(config, resolve=True)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_suggestion_gives_the_name_back_in_bash_and_cmd(name):
    line = pasteable(with_name(name))
    assert as_bash_splits(line) == as_cmd_splits(line)
    assert read(as_cmd_splits(line)) == with_name(name)


@settings(max_examples=150)
@given(st.text("a1 .,:='\"\\$%!{}[]()é", min_size=1, max_size=6))
@example("\\${x}")
def test_any_name_comes_back(name):
    assert read(as_cmd_splits(pasteable(with_name(name)))) == with_name(name)
    assert reinterpolated(uninterpolated(name)) == name


def test_names_need_no_inner_quotes_when_typed():
    names = ["^GSPC", "EURUSD=X", "7203", "2024.10", "Żabka", "NYSE:IBM", "Moody's", "${x}"]
    words = [f"data.assets=[{','.join(names)}]", f"data.weights={{{':1, '.join(names)}:1}}"]
    assert read(words) == {"data.assets": names, "data.weights": dict.fromkeys(names, 1)}
    for name in [*names, "Close, adjusted", "[1]", "true"]:
        assert read([f"data.column={name}"]) == {"data.column": name}


@pytest.fixture
def prices(tmp_path, monkeypatch, sp500_prices):
    monkeypatch.chdir(tmp_path)

    def save(*names):
        columns = ["Close", "Open", "High", "Low"][: len(names)]
        sp500_prices[columns].tail(300).set_axis(names, axis=1).to_csv("prices.csv")
        return "data.path=prices.csv"

    return save


def test_a_saved_config_keeps_names_and_runs_again(prices):
    names = ["${window}", "1e3", "^GSPC"]
    words = shlex.split(pasteable({"data.assets": names}))
    assert main([prices(*names), *words, *QUICK, "forecast", "out=a"]) == 0
    assert main(["-cn", "a/config.yaml", "out=b"]) == 0
    again = core.load("b")
    assert list(again.next["asset"]) == again.config["data"]["assets"] == names


def test_the_suggestion_for_a_dollar_name_works_when_pasted(prices, capsys):
    data = prices("Fund A$US", "Fund B$US")
    assert main([data, *QUICK, "forecast"]) == 2
    suggested = re.search(r'"data\.\w+=[^"]*"', capsys.readouterr().err)[0]
    assert main([data, *as_bash_splits(suggested), *QUICK, "forecast"]) == 0


@pytest.mark.parametrize(("page", "chosen"), [("cp1252", False), ("cp1252", True), ("cp932", True)])
def test_output_redirected_in_a_code_page(prices, monkeypatch, page, chosen):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=page, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("PYTHONIOENCODING", page if chosen else "")
    assert main([prices("Żabka Lévy"), *QUICK, "forecast"]) == 0
    output = stream.buffer.getvalue().decode(page if chosen else "utf-8")
    assert ("\\u017babka" if chosen else "Żabka Lévy") in output


def documented_commands():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("plugins/**/README.md*")]
    start = r"(?:python -m core|tailsweep|pip install|dask)"
    for page in sorted(pages):
        text = page.read_text("utf-8").replace("$name", "my_model")  # As a template is filled.
        fenced = "\n".join(re.findall(r"^```(?:sh|console)\n(.*?)^```", text, re.S | re.M))
        found = re.findall(rf"^(?:\$+ )?({start} .*)", fenced, re.M)
        found += re.findall(r"^    (python -m core .*)", text, re.M)
        found += re.findall(r"`((?:python -m core|pip install) [^`\n]*)`", text)
        yield from ((page.relative_to(ROOT), line) for line in found)


def test_documented_commands_suit_bash_zsh_and_cmd():
    commands = list(documented_commands())
    assert len(commands) > 50

    def differs(line):
        bare = re.sub(r'"[^"]*"', "", line)
        return re.search(r"['\\\[\]{}()*?^&;#]", bare) or re.search(r"[$`!]|%\w+%", line)

    assert [f"{page}: {line}" for page, line in commands if differs(line)] == []


@pytest.mark.parametrize(
    ("system", "machine", "numba", "numpy"),
    [("darwin", "x86_64", "0.62", "2.3"), ("darwin", "arm64", "", ""), ("win32", "AMD64", "", "")],
)
def test_each_system_gets_a_numba_that_has_wheels(system, machine, numba, numpy):
    def in_force(lines):
        where = {"sys_platform": system, "platform_machine": machine}
        requirements = (Requirement(line) for line in lines if line and line[0] != "#")
        return [r for r in requirements if r.marker is None or r.marker.evaluate(where)]

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    needed = in_force(project["tool"]["hatch"]["metadata"]["hooks"]["custom"]["dependencies"])
    engine = tomllib.loads((ROOT / "plugins/engines/engine/pyproject.toml").read_text("utf-8"))
    needed += in_force(engine["project"]["dependencies"][1:])
    pinned = in_force((ROOT / "constraints.txt").read_text("utf-8").splitlines())
    versions = {r.name.lower(): str(r.specifier).removeprefix("==") for r in pinned}
    assert len(versions) == len(pinned)
    assert all(versions[r.name] in r.specifier for r in needed)
    assert versions["numba"].startswith(numba) and versions["numpy"].startswith(numpy)
    assert all("0.63" in r.specifier for r in needed if r.name == "numba") == (not numba)
    # The first pandas for NumPy 2, and the library that the command line imports.
    assert all("2.2.1" not in r.specifier for r in needed if r.name == "pandas")
    assert "omegaconf" in {r.name for r in needed}


def test_a_checkout_on_windows_keeps_its_line_endings(tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is absent")

    def git(*words):
        command = ["git", "-c", "core.autocrlf=true", *words]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    shutil.copy(ROOT / ".gitattributes", tmp_path)
    (tmp_path / "model.py").write_bytes(b"a = 1\n")
    git("init")
    git("add", ".")
    (tmp_path / "model.py").unlink()
    git("checkout", "model.py")
    assert (tmp_path / "model.py").read_bytes() == b"a = 1\n"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"levels": [i / 30_000 for i in range(1, 10_001)]}, "^levels can hold at most"),
        ({"horizon": 1_000_000}, "^horizon is in days"),
        ({"horizon": 10, "paths": 10**7}, "horizon=10, paths can be at most 5,000,000"),
        ({"paths": 10**9}, "paths can be at most"),
        ({"quantile": {"name": "boosting", "trees": 10**9}}, "^quantile.trees must"),
    ],
)
def test_a_size_that_would_take_hours_is_refused_by_its_key(setting, message):
    with pytest.raises(InputError, match=message):
        core.forecast(**setting)
