"""Whatever happens to an update, the ledger is the old one or the new one."""

import errno
import os
import shutil
from itertools import count

import pytest

from core import InputError
from tailsweep_update import job


class Killed(BaseException):
    pass


def failing_from(number, function, fault):
    calls = count()

    def broken(*arguments):
        if next(calls) >= number:
            raise fault
        return function(*arguments)

    return broken


def test_an_update_that_is_cut_short_is_finished_by_the_next(desk, monkeypatch):
    desk.start(rows=402)
    desk.update(403)
    old, pristine = desk.ledger(), shutil.copytree(desk.folder, desk.folder.with_name("copy"))
    assert desk.update(404).info["new_hits"] == 1
    new, seen = desk.ledger(), set()
    # The mark of an untold hit, the ledger, and the first of the files that follow it.
    full_disk = OSError(errno.ENOSPC, "No space left")
    for call, number, fault in (
        ("fsync", 0, full_disk),
        ("replace", 2, Killed()),
        ("replace", 3, full_disk),
    ):
        shutil.rmtree(desk.folder)
        shutil.copytree(pristine, desk.folder)
        with monkeypatch.context() as patch, pytest.raises((type(fault), InputError)):
            patch.setattr(os, call, failing_from(number, getattr(os, call), fault))
            desk.update()
        seen.add(desk.ledger())
        # The hit is told once, by whichever job gets to the end.
        assert desk.update().info["new_hits"] == 1 and desk.ledger() == new
    assert desk.update().info["new_hits"] == 0
    assert seen == {old, new}


def test_a_second_update_at_the_same_time_is_refused(desk, monkeypatch):
    desk.start()
    commit = job.commit

    def meanwhile(folder, state):
        with pytest.raises(InputError, match="Another job"):
            desk.advance()
        commit(folder, state)

    monkeypatch.setattr(job, "commit", meanwhile)
    assert len(desk.advance(401).ledger) == 4


def test_a_ledger_that_is_open_in_a_spreadsheet(desk, monkeypatch):
    desk.start()
    desk.advance()
    old, replace = desk.ledger(), os.replace

    def as_on_windows(source, target):
        if target.name == "ledger.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="ledger.csv.*close it"):
        patch.setattr(os, "replace", as_on_windows)
        desk.advance(401)
    assert desk.ledger() == old
    assert len(desk.advance(402).ledger) == 6


def test_an_edited_ledger_is_refused_and_can_be_had_back(desk):
    desk.start()
    desk.advance(401)
    file, published = desk.folder / "ledger.csv", desk.ledger()
    file.write_bytes(published.replace(b"-0.0", b"-0.1", 1))
    with pytest.raises(InputError, match="was edited"):
        desk.advance()
    file.unlink()
    desk.advance()
    assert desk.ledger() == published
    (desk.folder / "ledger_state.npz").unlink()
    with pytest.raises(InputError, match="has lost"):
        desk.advance(402)
    assert desk.ledger() == published
