# Every target sets up what it needs in .venv, so each works on a fresh clone.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: sweep test quick lint bench docs

sweep: .venv/.engine
	$(BIN)/nlfk sweep sweeps/iswec_sweep.toml -o results/iswec_sweep.parquet

test: .venv/.dev
	$(BIN)/pytest -n auto

# The tests that need only the commonest kernels, no BEM run and no second process.
QUICK := tests/test_layout.py tests/test_docs.py tests/engine/test_motion.py tests/engine/test_simulation.py \
	tests/study/test_bad_input.py tests/scheduler/test_grids.py tests/results tests/jobs/test_best.py tests/site

quick: lint
	$(BIN)/pytest -q -n auto $(QUICK)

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

# A short test on other installs. TESTS=tests/site, say, runs others there.
TESTS ?= tests/test_install.py tests/results/test_outputs.py
.PHONY: test-oldest test-plain

test-oldest test-plain: test-%: .venv-%/.done
	.venv-$*/bin/pytest $(TESTS)

# uv can install lower bounds, which pip cannot.
.venv/.uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	touch $@

# Every dependency at its lower bound. The extra `waves` is left out, since it would raise NumPy's.
.venv-oldest/.done: INSTALL := --resolution lowest-direct --editable ".[bem,cluster]"
# The newest versions and no extras, since Capytaine holds pandas back.
.venv-plain/.done: INSTALL := --editable .
.venv-%/.done: pyproject.toml .venv/.uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) $(INSTALL) "pytest>=9" "hypothesis>=6.100"
	touch $@

# The manual as a site, in build/manual. A broken link fails it.
docs: .venv/.dev
	$(BIN)/python docs/make_study_keys.py
	$(BIN)/mkdocs build
