PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo dashboard quick test lint

demo: .venv/.base
	$(BIN)/twinloop plan brewery --out runs/demo

dashboard: .venv/.base
	$(BIN)/twinloop dashboard --workspace workspace

quick: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadscope -m "not slow"

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadscope

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The compat mode puts this folder on the path, where a user's folder named scenarios cannot hide ours.
INSTALL := $(BIN)/python -m pip install -q --disable-pip-version-check --config-settings editable_mode=compat -e

.venv/.base: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[dev,cluster]"
	touch $@ .venv/.base
