PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: example test lint bench docs

# The offline example, to results/report.html.
example: $(VENV)/.installed
	$(BIN)/climlife run config/config.yaml

# Tests start many processes, which would each compile the package where bytecode is not written.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The page of study keys and the schema for editors.
docs: $(VENV)/.installed
	$(BIN)/python -m climlife.study.manual

# ONLY="portfolio weekly" chooses parts. STUDY=FILE (one city) and CITIES=FILE (many) replace generated inputs,
# and DATA=DIR the papers' downloads.
bench: $(VENV)/.installed-dev $(VENV)/peer/.installed
	PEER_PYTHON=$(VENV)/peer/bin/python $(BIN)/python -m benchmarks $(ONLY) $(if $(STUDY),--study "$(STUDY)") $(if $(CITIES),--cities "$(CITIES)") $(if $(DATA),--data "$(DATA)")

# The peers are only measured against. They are no dependencies, and get an environment of their own.
$(VENV)/peer/.installed: | $(BIN)/python
	$(BIN)/python -m venv $(VENV)/peer
	$(VENV)/peer/bin/python -m pip install --quiet pystmomo dlnmpy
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
