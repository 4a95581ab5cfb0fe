PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
SOURCE := core hatch_build.py benchmarks $(wildcard plugins/*/*/tailsweep_*)

.PHONY: demo test lint bench docs install

demo: $(INSTALLED)
	$(BIN)/python -m core +model=har sweep

test: lint
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCE)

bench: $(INSTALLED)
	$(BIN)/python -m pip install -q -c constraints.txt scivol
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit 1; done

docs: $(INSTALLED)
	$(BIN)/python docs/generate.py

install: $(INSTALLED)

# Compiling every installed module up front would double the time this takes.
$(INSTALLED): pyproject.toml constraints.txt hatch_build.py $(wildcard plugins/*/*/pyproject.toml)
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tailsweep needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q --no-compile -c constraints.txt -e '.[dev,dask,slurm,optuna]'
	touch $@
