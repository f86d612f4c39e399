PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-slow test-all lint benchmark intervals

run: $(VENV)/.ready
	$(BIN)/cpue app

test: $(VENV)/.dev-ready
	$(BIN)/python -m pytest -m "not slow" --numprocesses auto --maxprocesses 4 --dist loadfile

# The suites that need Chromium, R or the real data.
test-slow: $(VENV)/.dev-ready
	$(BIN)/python -m pytest -m slow

test-all: test test-slow

lint: $(VENV)/.dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.dev-ready
	$(BIN)/python -m benchmarks.speed

intervals: $(VENV)/.ready
	$(BIN)/python -m benchmarks.intervals

$(VENV)/.ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/.dev-ready: requirements-dev.txt $(VENV)/.ready
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
