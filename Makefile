PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := pyproject.toml CMakeLists.txt $(wildcard pha/kernel/*)

# Python compiles and keeps what is imported, which is quicker than pip compiling all that is installed.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test coverage lint sanitize packages

demo: $(VENV)/.demo
	$(BIN)/pha analyze theories/multiprocessor.pft

test: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto

coverage: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --cov=pha --cov-branch --cov-report=json:build/coverage.json
	$(BIN)/python .ci/by_package.py build/coverage.json

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

sanitize: $(VENV)/.dev
	.ci/sanitize $(BIN)/python

packages: $(VENV)/.dev
	.ci/packages $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: $(KERNEL) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.test: $(KERNEL) | $(BIN)/python
	$(INSTALL) ".[test]"
	touch $@ $(VENV)/.demo

$(VENV)/.dev: $(KERNEL) | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/.test $(VENV)/.demo
