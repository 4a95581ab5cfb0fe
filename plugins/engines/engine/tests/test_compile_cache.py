import os
import subprocess
import sys
import tempfile

import numpy as np
import pytest

from core.plugin import compiled
from tailsweep_engine import compilation
from tailsweep_engine.cache import private_temporary_folder

KERNEL = """
import sys
from core.plugin import compiled

@compiled
def double(x):
    return x + x

value = eval(sys.argv[1])
print(double(value), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def kernel(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "temporary").mkdir()
    # A file where a folder should be stops even root from writing.
    (tmp_path / "home").touch()
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    environment["TMPDIR"] = str(tmp_path / "temporary")

    def run(*values):
        """All at once; gives each one's answer and cache hits."""
        commands = ([sys.executable, tmp_path / "kernel.py", value] for value in values)
        started = [subprocess.Popen(c, env=environment, stdout=subprocess.PIPE) for c in commands]
        return [process.communicate()[0].decode().strip() for process in started]

    return run


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="the private folder is for POSIX")
def test_a_read_only_install_compiles_once_for_two_processes_and_survives_damage(kernel, tmp_path):
    (tmp_path / "__pycache__").touch()
    assert sorted(kernel("1.5", "1.5")) == ["3.0 0", "3.0 1"]
    [cache] = (tmp_path / "temporary").iterdir()
    assert not cache.stat().st_mode & 0o077

    [code] = cache.rglob("*.code")
    whole = code.read_bytes()
    for damaged in (whole[:100], whole[:500] + bytes(4096) + whole[4596:]):
        code.write_bytes(damaged)
        assert kernel("1.5") == ["3.0 0"]
    assert kernel("1.5") == ["3.0 1"]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="the private folder is for POSIX")
def test_a_cache_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = private_temporary_folder()
    folder.chmod(0o777)
    assert private_temporary_folder() is None
    scope = {}
    exec("def double(x): return x + x", scope)
    assert compiled(scope["double"])(2) == 4


LOOPS = """
from core.plugin import compiled
from .deep import limits

@compiled
def limit():
    return limits.LIMIT
"""
CALL = "from edited.loops import limit; print(limit(), len(limit.stats.cache_hits))"


@pytest.fixture
def python(tmp_path):
    """Runs code in a new process, beside a package whose kernel reads a constant two files away."""
    (tmp_path / "edited/deep").mkdir(parents=True)
    files = {"__init__": "", "loops": LOOPS, "deep/__init__": "", "deep/limits": "LIMIT = 1"}
    for name, text in files.items():
        (tmp_path / f"edited/{name}.py").write_text(text)
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "TAILSWEEP"))}
    environment |= {"PYTHONDONTWRITEBYTECODE": "1", "TAILSWEEP_PLUGINS": "engine"}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")

    def run(code):
        how = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, "-c", code], check=True, **how)

    return run


def test_any_edit_in_the_package_is_compiled_anew_and_the_old_code_goes(python, tmp_path):
    first, again = python(CALL), python(CALL)
    assert (first.stdout, first.stderr) == (
        "1 0\n",
        compilation.NOTICE.format(tmp_path / "cache") + "\n",
    )
    assert (again.stdout, again.stderr) == ("1 1\n", "")
    (tmp_path / "edited/deep/limits.py").write_text("LIMIT = 2")
    edited = python(CALL)
    assert (edited.stdout, edited.stderr) == ("2 0\n", "")
    assert len(list(tmp_path.rglob("*.code"))) == 1


def test_the_notice_says_so_each_time_if_nothing_can_be_kept(python, tmp_path):
    (tmp_path / "cache").touch()
    assert [python(CALL).stderr for _ in range(2)] == [compilation.NOT_KEPT + "\n"] * 2


def test_compiled_functions_may_call_each_other_and_themselves():
    source = """
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)
def squares(n):
    return np.arange(n) ** 2
def both(n):
    return factorial(n) + squares(n)[1:].sum()
"""
    scope = {"np": np, "__name__": __name__}
    exec(source, scope)
    scope |= {name: compiled(scope[name]) for name in ("factorial", "squares", "both")}
    assert scope["both"](5) == 120 + 30
    assert (scope["factorial"](4), scope["squares"](3).tolist()) == (24, [0, 1, 4])


@pytest.mark.parametrize("imported", ["edited.deep.limits", "edited.loops"])
def test_an_edit_while_python_is_open_leaves_nothing_under_the_new_source(python, imported):
    edit = "p = 'edited/deep/limits.py'; open(p, 'w').write('LIMIT = 2'); os.utime(p, (0, 0))"
    early = python(f"import os, time, core, {imported}; time.sleep(0.05); {edit}; {CALL}")
    assert early.stdout == "1 0\n"
    assert python(CALL).stdout == "2 0\n"


def test_nothing_is_cached_if_a_private_part_of_numba_has_gone(python, tmp_path):
    renamed = "from numba.core.compiler import CompileResult; del CompileResult._reduce"
    assert python(f"{renamed}; {CALL}").stdout == "1 0\n"
    assert not list(tmp_path.rglob("*.code"))
