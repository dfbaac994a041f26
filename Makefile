# Every target sets up what it needs in .venv, so each works on a fresh clone.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: sweep test lint bench docs

sweep: .venv/.engine
	$(BIN)/nlfk sweep sweeps/iswec_sweep.toml -o results/iswec_sweep.parquet

test: .venv/.dev
	$(BIN)/pytest -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/nlfk bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.engine: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.engine

docs: .venv/.dev
	$(BIN)/python docs/make_study_keys.py
