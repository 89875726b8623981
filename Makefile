PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check \
	--constraint constraints.txt --editable
PACKAGES := auctions bonnefin clearing documents fgm market matching portal reporting rulebook treasury
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --maxschedchunk 4
# Python compiles each module when it is first imported, and must be able to keep the result.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick coverage lint simulate bench

demo: .venv/has-product
	BONNEFIN_HOME=.bonnefin-demo $(BIN)/bonnefin demo --port $(PORT) $(ARGS)

test: .venv/has-test
	$(PYTEST) $(ARGS)

quick: .venv/has-test
	$(PYTEST) -m "not slow" $(ARGS)

coverage: .venv/has-test
	$(PYTEST) $(PACKAGES:%=--cov=%) --cov-report=term:skip-covered $(ARGS)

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
	@echo "Installing Bonne Fin and its libraries into .venv"
	@$(INSTALL) .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@ .venv/has-product
