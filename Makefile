PYTHON ?= python3
VENV ?= .venv
ifeq ($(OS),Windows_NT)
BIN := $(VENV)/Scripts
else
BIN := $(VENV)/bin
endif

.PHONY: demo test test-long lint coverage mutants fuzz bench

VITAL_PACKAGES := protection authority odometry redundancy health
VITAL := $(VITAL_PACKAGES:%=firmware_py.%) firmware_py.positioning.estimator firmware_py.faults
VITAL_TESTS := $(VITAL_PACKAGES:%=tests/firmware_py/%) tests/firmware_py/estimator

demo: $(VENV)/.installed
	$(BIN)/footplate run

test: CHOSEN := not long
test-long: CHOSEN := long
test test-long: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal -m "$(CHOSEN) and not wall_clock"
	$(BIN)/pytest -m "$(CHOSEN) and wall_clock"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

coverage: $(VENV)/.installed-dev
	NUMBA_DISABLE_JIT=1 $(BIN)/coverage run -m pytest $(VITAL_TESTS)
	$(BIN)/coverage report

mutants: $(VENV)/.installed-dev
	NUMBA_DISABLE_JIT=1 FOOTPLATE_HYPOTHESIS=mutants PYTHONPATH=tools \
		$(BIN)/pytest -p mutation --tb=no $(VITAL:%=--mutate %) $(VITAL_TESTS)

fuzz: $(VENV)/.installed-dev
	FOOTPLATE_HYPOTHESIS=fuzz $(BIN)/pytest -n auto -m "hypothesis and not wall_clock" tests/hal
	FOOTPLATE_HYPOTHESIS=fuzz $(BIN)/pytest -n auto tests/footplate/test_mangled_files.py

bench: $(VENV)/.installed-dev
	$(BIN)/python bench/run.py

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Footplate needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q hal firmware_py sim_hw tools
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@
