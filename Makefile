PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: verify test test-deep lint

verify: $(VENV)/.installed
	$(BIN)/pytest verify/ $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal verify/ tests/ -m "not slow" --require-all $(ARGS)

test-deep: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal tests/ -m slow
	$(BIN)/pytest verify/ --deep --require-all $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
