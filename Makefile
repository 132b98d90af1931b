PYTHON ?= python3
ifeq ($(OS),Windows_NT)
SCRIPTS := Scripts
else
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
LOWEST ?= .venv-lowest
PYTEST_OPTIONS ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-lowest lint setup

demo: setup
	$(BIN)/geodelta demo

test: setup
	$(BIN)/python -m pytest $(PYTEST_OPTIONS)

# With the lowest versions that pyproject.toml allows. Some have wheels only for the oldest Python that it allows.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/$(SCRIPTS)/python -m pytest $(PYTEST_OPTIONS)

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/$(SCRIPTS)/python -m pip install --quiet --only-binary :all: --constraint $(LOWEST)/lowest.txt --editable ".[dev]"
	touch $@
