PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: example test lint bench

# The offline example, to results/report.html.
example: $(VENV)/.installed
	$(BIN)/climlife run config/config.yaml

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# STUDY=FILE measures on a study of your own, in place of generated inputs of a real study's size.
bench: $(VENV)/.installed-dev $(VENV)/peer/.installed
	PEER_PYTHON=$(VENV)/peer/bin/python $(BIN)/python -m benchmarks $(STUDY)

# pystmomo is only measured against. It is no dependency, and gets an environment of its own.
$(VENV)/peer/.installed: | $(BIN)/python
	$(BIN)/python -m venv $(VENV)/peer
	$(VENV)/peer/bin/python -m pip install --quiet pystmomo
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "climlife needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
