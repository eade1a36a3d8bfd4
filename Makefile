PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lowest lint bench

demo: .venv/.run
	$(BIN)/netdet demo

# In two processes, each with a server of its own. A test and its server mostly wait for each other.
test: .venv/.test
	sh scripts/ensure_chromium.sh
	$(BIN)/python -m pytest -q -n 2 --dist loadfile $(ARGS)

quick: .venv/.test
	$(BIN)/python -m pytest -q -m 'not served' $(ARGS)

# The quick tests again, on the lowest version of each package that we declare.
lowest: .venv/.test
	$(BIN)/uv pip compile -q pyproject.toml --resolution lowest-direct --only-binary :all: > .venv/lowest.txt
	$(PYTHON) -m venv .venv/lowest
	.venv/lowest/bin/python -m pip install -q -c .venv/lowest.txt -e '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/compiled .venv/lowest/bin/python -m pytest -q -m 'not served' $(ARGS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	sh scripts/ensure_chromium.sh
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/.test .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	@touch $@
