"""Fresh virtual environments, with no network, for the tests of packaging and of plugin authors."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from contextlib import chdir
from pathlib import Path

from filelock import FileLock
from hatchling import build

CHECKOUT = Path(__file__).resolve().parents[1]
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir")


class Environment:
    """Holds only what is installed into it, and sees the folders that it borrows."""

    def __init__(self, folder):
        self.folder = folder
        places = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
        self.site, self.scripts = Path(places["purelib"]), Path(places["scripts"])

    def create(self, *borrowed):
        venv.create(self.folder, with_pip=False, symlinks=os.name != "nt")
        (self.site / "borrowed.pth").write_text("".join(f"{folder}\n" for folder in borrowed))
        return self

    def run(self, program, *arguments, cwd=None, status=0):
        """Gives what it printed. It runs in an empty folder unless told otherwise."""
        if cwd is None:
            (cwd := self.folder / "empty").mkdir(exist_ok=True)
        inherited = ("PYTHON", "PYTEST", "PIP_", "TAILSWEEP", "VIRTUAL_ENV")
        variables = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
        variables |= {"COLUMNS": "200", "PIP_CONFIG_FILE": os.devnull}
        command = [self.scripts / program, *map(str, arguments)]
        done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def pip(self, *arguments, cwd=None):
        return self.run("python", "-m", "pip", "--disable-pip-version-check", *arguments, cwd=cwd)

    def install(self, *arguments):
        return self.pip("install", "--no-compile", *OFFLINE, *arguments)

    def core(self, *arguments, **how):
        return self.run("python", "-m", "core", *arguments, **how)


class Release:
    """A copy of the source, its wheel, and that wheel installed: made once, for all workers."""

    def __init__(self, tmp_path_factory):
        base = tmp_path_factory.getbasetemp()
        folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "release"
        self.source, self.libraries = folder / "source", folder / "libraries"
        self.product = Environment(folder / "product")
        with FileLock(f"{folder}.lock"):
            if not (folder / "ready").exists():
                shutil.rmtree(folder, ignore_errors=True)
                shutil.copytree(CHECKOUT, self.source, ignore=_not_source)
                _link_third_party(self.libraries)
                self.product.create(self.libraries).install(build_wheel(self.source, folder))
                (folder / "ready").touch()
        (self.wheel,) = folder.glob("*.whl")

    def environment(self, folder):
        """A fresh one for further packages. It shares the product, and so its compiled code."""
        return Environment(folder).create(self.product.site, self.libraries)


def build_wheel(project, into):
    with chdir(project):
        return into / build.build_wheel(str(into))


def build_sdist(project, into):
    with chdir(project):
        return into / build.build_sdist(str(into))


def _not_source(folder, names):
    results = ("outputs", "multirun", "build", "dist") if Path(folder) == CHECKOUT else ()
    return [
        name
        for name in names
        if (name.startswith(".") and name != ".gitignore")
        or name in results
        or Path(folder, name, "pyvenv.cfg").exists()
    ]


def _link_third_party(libraries):
    """This interpreter's libraries, less tailsweep and the .pth files that lead to the checkout."""
    libraries.mkdir()
    for site in (Path(entry) for entry in sys.path if entry.endswith("-packages")):
        for item in site.glob("*"):
            ours = "tailsweep" in item.name or item.name == "core" or item.suffix == ".pth"
            if not ours and not (libraries / item.name).exists():
                (libraries / item.name).symlink_to(item, target_is_directory=item.is_dir())
