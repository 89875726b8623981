PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Without its bytecode, every process that the tests start would compile the product again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint simulate bench

demo: .venv/has-product
	BONNEFIN_HOME=.bonnefin-demo $(BIN)/bonnefin demo --port $(PORT) $(ARGS)

test: .venv/has-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run --settings tests.settings
	$(BIN)/python manage.py translations --check --settings tests.settings

simulate: .venv/has-test
	SIMULATION_SEEDS=40 SIMULATION_DAYS=120 $(BIN)/pytest --numprocesses auto tests/spine/test_simulation.py

bench: .venv/has-bench
	$(BIN)/python -m benchmarks.run $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Bonne Fin needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@ .venv/has-product
