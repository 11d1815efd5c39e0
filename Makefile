# Every target makes its own virtual environment first. PYTHON picks the interpreter for it.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SCALE ?= quick

.PHONY: figures test lint bench

figures: $(VENV)/installed
	$(BIN)/python paper_figures.py --scale $(SCALE)

# The tests run one per core, so each gets one thread.
test: $(VENV)/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks.speed

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) and sys.exit(0); sys.exit("blrtag needs Python 3.11 or newer. Name one, as in: make figures PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[cluster,dev]'
	@touch $@
