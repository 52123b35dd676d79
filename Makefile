# Each target sets up what it lacks, given Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
SOURCE := src cli dashboards flows tasks warehouse
# The install links each file, so it is made again when a folder gains or loses one.
FOLDERS := $(shell find $(SOURCE) -type d ! -name __pycache__ ! -path '*.egg-info*' ! -path src)
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraints constraints.txt

.PHONY: install demo test lint wheel-check pins clean

install: .venv/installed

demo: install
	$(BIN)/catacc demo -w catacc-demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: $(BIN)/uv
	.ci/check-wheel

pins: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml --output-file constraints.txt

clean:
	rm -rf .venv build catacc-demo

.venv/installed: pyproject.toml constraints.txt $(FOLDERS) | $(BIN)/uv
	@echo "Installing catacc into .venv"
	@$(INSTALL) --reinstall-package catacc --editable '.[dev]'
	@touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "catacc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
