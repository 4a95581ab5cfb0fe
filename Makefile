PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALLED := $(VENV)/.installed
SOURCE := core hatch_build.py benchmarks .ci/plugin_imports.py release.py \
	docs/generate.py docs/illustrate.py docs/theme/hooks.py $(wildcard plugins/*/*/tailsweep_*)
BENCHMARKS ?= garch_speed realized_speed garch_accuracy aparch_bound whole_commands scale intraday_scale backtest_size \
	interval_coverage simulation_error historical_bias auto \
	books missing_days dependence_accuracy dependence_speed verdict advice pooled pretrained update

# Without cached bytecode every worker would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test coverage lint bench docs pictures site install

demo: $(INSTALLED)
	$(BIN)/python -m core +model=har sweep

test: lint site
	$(BIN)/pytest -q -n auto --dist worksteal

coverage: $(INSTALLED)
	$(BIN)/pytest -q -n auto --dist worksteal --cov --cov-report=term:skip-covered --cov-report=html

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/python .ci/plugin_imports.py
	$(BIN)/mypy $(SOURCE)

bench: $(INSTALLED)
	$(BIN)/python -m pip install -q -c constraints.txt scivol multiarch
	status=0; for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

docs: $(INSTALLED)
	$(BIN)/python docs/generate.py

pictures: $(INSTALLED)
	$(BIN)/python docs/illustrate.py

site: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build

install: $(INSTALLED)

# pip would compile on one core, and the libraries' own tests too.
$(INSTALLED): pyproject.toml constraints.txt hatch_build.py $(wildcard plugins/*/*/pyproject.toml)
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tailsweep needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q --no-compile -c constraints.txt -e '.[dev,docs,dask,slurm,optuna]'
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(VENV) core plugins || true
	touch $@
