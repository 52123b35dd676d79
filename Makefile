# Each target sets up what it lacks, given Python 3.11 or later. `make lint` needs Node.js too.
PYTHON ?= python3
BIN := .venv/bin
SOURCE := src cli dashboards flows tasks warehouse
# The install links each file, so it is made again when a folder gains or loses one.
FOLDERS := $(shell find $(SOURCE) -type d ! -name __pycache__ ! -path '*.egg-info*' ! -path src)
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraints constraints.txt

.PHONY: install demo test test-slow coverage lint docs wheel-check floors-check pins clean

install: .venv/installed

demo: install
	$(BIN)/catacc demo -w catacc-demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: install
	$(BIN)/pytest -n 2 --dist loadfile -m slow

coverage:
	PYTEST_ADDOPTS="--cov $$PYTEST_ADDOPTS" $(MAKE) test

lint: install node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	npm run --silent lint

docs: install
	$(BIN)/mkdocs build --strict

wheel-check: $(BIN)/uv
	.ci/check-wheel pins

floors-check: $(BIN)/uv
	.ci/check-wheel floors

# `make pins UPGRADE=` pins what pyproject.toml has gained, and keeps the other versions.
UPGRADE ?= --upgrade
pins: $(BIN)/uv
	$(BIN)/uv pip compile --quiet $(UPGRADE) --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml --output-file constraints.txt

clean:
	rm -rf .venv build catacc-demo node_modules site .coverage

.venv/installed: pyproject.toml constraints.txt $(FOLDERS) | $(BIN)/uv
	@echo "Installing catacc into .venv"
	@$(INSTALL) --reinstall-package catacc --editable '.[dev]'
	@touch $@

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "catacc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
