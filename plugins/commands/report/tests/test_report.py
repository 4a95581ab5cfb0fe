import pytest

import core
from core._cli.main import main
from core.plugin import installed


@pytest.fixture
def folder(tmp_path, monkeypatch, sp500):
    """A result saved with no report, whose data file is gone."""
    monkeypatch.chdir(tmp_path)
    data = tmp_path / "returns.csv"
    sp500.iloc[:400].to_csv(data)
    core.fit(data, model="ewma", distribution="normal", reporters=[], out="my result")
    data.unlink()
    return tmp_path / "my result"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_reports_in_place_and_changes_nothing_else(folder, capsys):
    (folder / "figures").mkdir()
    (folder / "figures/mine.txt").write_text("keep")
    before = contents(folder)
    (folder / "report.html").write_text("stale")
    assert main(["report", "my result"]) == 0
    after = contents(folder)
    assert b"ewma / normal" in after.pop(folder / "report.html")
    assert b"<svg" in after.pop(folder / "figures/volatility.svg")
    assert after == before
    assert "report.html" in capsys.readouterr().out
    assert list(folder.parent.iterdir()) == [folder]


def test_a_reporter_that_fails_leaves_the_old_report(folder, monkeypatch, capsys):
    def broken(self, result, target):
        (target / "report.html").write_text("half")
        raise ValueError("no ink")

    monkeypatch.setattr(installed("reporter")["html"], "report", broken)
    (folder / "report.html").write_text("old")
    before = contents(folder)
    assert main(["report", "my result"]) == 1
    assert contents(folder) == before and "no ink" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments, message",
    [
        ([], "takes one result folder"),
        (["nowhere"], "nowhere does not exist"),
        (["my result/config.yaml"], "is a file"),
        (["."], "not a finished result folder"),
        (["my result", "window=500"], "cannot apply window"),
        (["my result", "html.assets=-1"], "html.assets must be"),
        (["my result", "reporters=[]"], "Choose among: html"),
    ],
)
def test_bad_input_gets_one_message(folder, capsys, arguments, message):
    assert main(["report", *arguments]) == 2
    assert message in capsys.readouterr().err
