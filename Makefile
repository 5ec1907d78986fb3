PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Tests that share a costly fixture are marked as a group, and stay on one worker.
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist loadgroup

.PHONY: demo test test-slow test-all lint bench

demo: .venv/.ready
	$(BIN)/reportgen build scenarios

test: .venv/.ready-test
	$(PYTEST) -m "not slow"

test-slow: .venv/.ready-test
	$(PYTEST) -m slow

test-all: .venv/.ready-test
	$(PYTEST)

lint: .venv/.ready-test .venv/.ready-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.ready-bench
	$(BIN)/python -m tests.benchmarks.compare

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.ready: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.ready-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
