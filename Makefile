PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := pyproject.toml CMakeLists.txt $(wildcard pha/kernel/*)

.PHONY: demo test lint sanitize packages

demo: $(VENV)/.demo
	$(BIN)/pha analyze theories/multiprocessor.pft

test: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

sanitize: $(VENV)/.test
	.ci/sanitize $(BIN)/python

packages: $(VENV)/.test
	.ci/packages $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: $(KERNEL) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test: $(KERNEL) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.demo
