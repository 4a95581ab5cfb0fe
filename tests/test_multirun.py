import json
import shutil
from pathlib import Path

import pytest
import yaml

import core
from core._cli import application, launched
from core._cli.main import main

QUICK = ["refit=null", "distribution=normal", "backtests=[]", "reporters=[]"]
SETTINGS = {"refit": None, "distribution": "normal", "backtests": [], "n_jobs": 1}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shown(capsys, *words):
    assert main([*words, "--cfg", "job"]) == 0
    return yaml.safe_load(capsys.readouterr().out)


def validation_score(**settings):
    pinned = {"window": 1000, "quantile": "parametric", "model.decay": 0.94, "model": "ewma"}
    return core.sweep(**SETTINGS | pinned | settings).leaderboard["validation_score"][0]


def outcome(folder):
    return json.loads(Path(folder, ".hydra/outcome.json").read_text())


@pytest.mark.parametrize("plus", ["", "+"])
def test_cfg_job_shows_each_groups_structured_config(capsys, plus):
    choices = {"model": "har", "distribution": "ged", "quantile": "evt", "scorer": "pinball"}
    words = [f"{plus}{group}={name}" for group, name in choices.items()]
    config = shown(capsys, *words, "model.ridge=0.5", "data.path=a, b=é.csv", "data.column=Close")
    assert {group: config[group]["name"] for group in choices} == choices
    assert (config["model"]["ridge"], config["model"]["weekly"], config["window"]) == (0.5, 5, 1000)
    assert config["data"] == {"path": "a, b=é.csv", "source": None, "column": "Close"}
    assert not list(Path().iterdir())


def test_cfg_job_shows_experiments_files_and_axes(capsys):
    assert shown(capsys, "+experiment=levy")["model"]["power"] == 1.76
    Path("mine.yaml").write_text("model: {name: gjr, p: 2}\nwindow: 700\n")
    config = shown(capsys, "-cn", "mine.yaml", "model.p=1,2", "sweep")
    assert (config["model"]["name"], config["model"]["p"], config["window"]) == ("gjr", [1, 2], 700)


@pytest.mark.parametrize(
    ("words", "expected"), [("--info defaults", "model/garch"), ("--hydra-help", "hydra/launcher")]
)
def test_hydras_own_flags(capsys, words, expected):
    assert main(words.split()) == 0
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-m windw=400,500", "Did you mean window"),
        ("-m model=garch,hra", "Did you mean har"),
        ("-m model=garch,ewma model.rdge=1", "model.rdge"),
        ("-m data.colum=a,b", "data.column"),
        ("-m +experiment=levy,realised", "Did you mean realized"),
        ("-m window=500,5", "window must be at least"),
        ("-m window=range(5,5)", "no value"),
        ("-m window=range(100,400) refit=range(1,400)", "more than 20,000 jobs"),
        ("-m model=ewma model.decay=interval(0.9,0.99)", "hydra/sweeper=optuna"),
        ("-m window=400,500 hydra/launcher=jobib", "joblib"),
        ("-m window=400,500 hydra.launcher.n_job=2", "n_job"),
        ("--cfg job windw=400", "Did you mean window"),
    ],
)
def test_a_mistake_is_one_message_before_any_job(capsys, words, message):
    assert main(words.split()) == 2
    errors = capsys.readouterr().err
    assert message in errors and len(errors.splitlines()) == 1
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("word", "extra"), [("launcher=submitit_slurm", "slurm"), ("sweeper=optuna", "optuna")]
)
def test_a_missing_extra_gets_the_install_command(capsys, monkeypatch, word, extra):
    monkeypatch.setattr(application, "find_spec", lambda name: None)
    assert main(["-m", f"hydra/{word}"]) == 2
    assert f'pip install "tailsweep[{extra}]"' in capsys.readouterr().err


@pytest.fixture
def jobs(monkeypatch):
    """The settings that each job of a command line is given; nothing is computed."""
    found = []

    def record(given, *arguments):
        found.append({k: v for k, v in given.items() if k not in ("progress", "store")})
        return 0, None

    def call(*words):
        found.clear()
        assert main(words) == 0
        return found[:]

    monkeypatch.setattr(launched, "perform_all", record)
    return call


def test_a_job_gets_only_what_the_user_set(jobs):
    assert jobs("-m", "+model=garch,har", "model.ridge=0.1", "sweep") == [
        {"model": "garch", "command": "sweep"},
        {"model": "har", "model.ridge": 0.1, "command": "sweep"},
    ]
    levy, realized = jobs("-m", "+experiment=levy,realized")
    assert levy["model"] == "power_garch" and levy["also"] and "model" not in realized
    assert "also" not in jobs("-m", "+experiment=levy,shortfall", "fit")[0]


def test_an_experiment_can_be_a_multirun(jobs, capsys):
    Path("my/experiment").mkdir(parents=True)
    Path("my/model").mkdir()
    Path("my/model/slow.yaml").write_text("name: ewma\ndecay: 0.99\n")
    Path("my/experiment/many.yaml").write_text(
        "refit: ${window}\nhydra:\n  mode: MULTIRUN\n"
        "  sweep: {dir: jobs, subdir: '${model.name}_${window}'}\n"
        "  sweeper:\n    params:\n      +model: har,slow\n      window: range(300,500,100)\n"
    )
    found = jobs("-cd", "my", "+experiment=many")
    assert [(job["model"], job.get("model.decay"), job["refit"]) for job in found] == [
        ("har", None, 300), ("har", None, 400), ("ewma", 0.99, 300), ("ewma", 0.99, 400),
    ]  # fmt: skip
    assert outcome("jobs/ewma_400")["overrides"] == ["model=slow", "window=400"]
    typed = ["window=50", "out=named", "hydra.sweep.subdir=${hydra.job.override_dirname}"]
    assert [job["window"] for job in jobs("-cd", "my", "+experiment=many", *typed)] == [50, 50]
    made = {folder.name for folder in Path("named").iterdir() if folder.is_dir()}
    assert made - {".tailsweep", "store"} == {"model=har", "model=slow"}


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("data.column=^GSPC,2024.10,Żabka,${x}", ["^GSPC", "2024.10", "Żabka", "${x}"]),
        ("data.assets=[^A,0700],['B,C']", [["^A", "0700"], ["B,C"]]),
        ("data.weights={^A:1,2024.10:2},equal", [{"^A": 1, "2024.10": 2}, "equal"]),
        ("data.column=Close, adjusted", ["Close, adjusted"]),
        ("model=glob(ega*)", ["egarch"]),
    ],
)
def test_an_axis_keeps_names_as_text(jobs, word, expected):
    assert [job[word.partition("=")[0]] for job in jobs("-m", word)] == expected


def test_a_failing_job_stops_no_other_and_the_rest_can_be_gathered(capsys, sp500):
    data, out = "my prices, a=é.csv", "jobs, [1]=é"
    sp500.to_csv(data)
    words = ["-m", "+model=ewma", "window=9000,400,500", f"data.path={data}", f"out={out}", *QUICK]
    assert main(words) == 1
    assert "job 0: Too little data" in capsys.readouterr().err
    assert {path.name for path in Path().iterdir()} == {data, out}
    scores = {window: validation_score(data=data, window=window) for window in (400, 500)}
    assert [outcome(f"{out}/{job}")["validation_score"] for job in (1, 2)] == [*scores.values()]

    assert main(["gather", out, "out=all", "reporters=[]"]) == 1
    gathered = core.load("all")
    board = gathered.leaderboard
    assert dict(zip(board["window"], board["validation_score"], strict=True)) == scores
    assert board["validation_score"].is_monotonic_increasing
    assert any("mcs" in column for column in board)
    assert gathered.info["computed"] == 0
    assert [failure.split(":")[0] for failure in gathered.failures] == ["job 0 (window=9000)"]

    shutil.rmtree(f"{out}/store")
    main(["gather", out, "out=all", "reporters=[]"])
    assert any("computed now" in warning for warning in core.load("all").warnings)
    (sp500 * 1.1).to_csv(data)
    assert main(["gather", out]) == 2
    assert "has changed since" in capsys.readouterr().err


@pytest.mark.parametrize(
    "axis", ["levels=0.01,0.05", "scorer=pinball,coverage", "data.end=2016-12-31,2017-12-31"]
)
def test_jobs_that_cannot_be_compared_are_refused(capsys, axis):
    assert main(["-m", "model=ewma", axis, *QUICK]) == 0
    [folder] = Path("multirun").iterdir()
    assert main(["gather", str(folder)]) == 2
    assert f"cannot be compared: {axis.partition('=')[0]} is" in capsys.readouterr().err


def test_sweep_jobs_keep_their_open_axes_under_the_joblib_launcher():
    words = ["-m", "model=ewma", "window=400,500", "quantile=parametric", "sweep", "out=jobs"]
    assert main([*words, *QUICK, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]) == 0
    assert main(["gather", "jobs", "out=all", "reporters=[]"]) == 0
    whole = core.sweep(**SETTINGS, model="ewma", window=[400, 500], quantile="parametric")
    gathered = core.load("all")
    assert gathered.info["computed"] == 0
    assert gathered.leaderboard["model.decay"].nunique() > 1
    assert sorted(gathered.leaderboard["validation_score"]) == list(
        whole.leaderboard["validation_score"]
    )


def test_submitit_runs_a_job_with_launcher_settings_from_a_file():
    pytest.importorskip("submitit")
    Path("cluster.yaml").write_text(
        "defaults: [_self_, {override hydra/launcher: submitit_local}]\n"
        "hydra: {launcher: {timeout_min: 7}}\n"
    )
    assert main(["-m", "-cn", "cluster.yaml", "model=ewma", "out=jobs", *QUICK]) == 0
    assert Path("jobs/.submitit").is_dir()
    used = yaml.safe_load(Path("jobs/0/.hydra/hydra.yaml").read_text())
    assert used["hydra"]["launcher"]["timeout_min"] == 7
    assert outcome("jobs/0")["validation_score"] == validation_score()


def test_optuna_tunes_on_validation_and_repeats_itself():
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    words = ["-m", "model=ewma", "model.decay=interval(0.85,0.99)", *QUICK]
    words += ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=2"]
    found = []
    for out in ("first", "second"):
        assert main([*words, f"out={out}"]) == 0
        found.append(yaml.safe_load(Path(out, "optimization_results.yaml").read_text()))
    assert found[0] == found[1]
    [decay] = found[0]["best_params"].values()
    assert found[0]["best_value"] == validation_score(**{"model.decay": decay})
    assert main([*words, "forecast"]) == 2


def test_a_study_in_a_storage_goes_on_with_new_trials(capsys):
    optuna = pytest.importorskip("optuna")
    words = ["-m", "model=ewma", "model.decay=interval(0.85,0.99)", *QUICK, "hydra/sweeper=optuna"]
    words += ["hydra.sweeper.n_trials=1", "hydra.sweeper.study_name=decay"]
    for _ in range(2):
        assert main([*words, "hydra.sweeper.storage=sqlite:///study.db"]) == 0
    trials = optuna.load_study("decay", "sqlite:///study.db").trials
    assert len({trial.params["model.decay"] for trial in trials}) == 2
    assert main([*words, "hydra.sweeper.storage=study.db"]) == 2
    assert "such as sqlite:///study.db" in capsys.readouterr().err
    assert main([*words, "seed=abc"]) == 2


@pytest.mark.parametrize(
    ("axis", "candidates"),
    [
        (["model=ewma", "dependence=ccc,fhs"], 2),
        (["quantile=auto,historical", "dependence=none"], 2),
    ],
)
def test_the_jobs_of_a_portfolio_can_be_gathered(sp500, axis, candidates):
    returns = sp500.iloc[:1200].to_frame("A").assign(B=lambda table: table["A"].to_numpy()[::-1])
    returns.to_csv("two.csv")
    data = ["data.path=two.csv", "data.weights=equal", "window=400", "n_jobs=1"]
    assert main(["-m", *axis, *data, "out=jobs", *QUICK]) == 0
    assert main(["gather", "jobs", "out=all", "reporters=[]"]) == 0
    scores = sorted(outcome(f"jobs/{job}")["validation_score"] for job in range(candidates))
    assert core.load("all").leaderboard["validation_score"].tolist() == scores
