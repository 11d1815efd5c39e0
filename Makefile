# Every target makes its own virtual environment first. PYTHON picks the interpreter for it.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SCALE ?= quick

.PHONY: figures published published-seeds published-errors published-scaling published-studies test lint bench

figures: $(VENV)/installed
	$(BIN)/python paper_figures.py --scale $(SCALE)

# Keeps every finished record, whatever code computed it. REUSE=auto redoes the stale ones, and
# REUSE=never all of them, which takes hours of an idle machine. Needs FMM2D.
REUSE := always
PUBLISHED := results/published
PAPER := $(BIN)/python paper_figures.py --scale paper --laplace-backend gemm --out $(PUBLISHED) reuse=$(REUSE)
CROSSCHECK := $(BIN)/blrtag -m out=$(PUBLISHED)/crosscheck reuse=$(REUSE)
SOLVER := $(BIN)/blrtag experiment=solver out=$(PUBLISHED)/solver reuse=$(REUSE)
TAG_STUDY := $(BIN)/blrtag out=$(PUBLISHED)/tag_study reuse=$(REUSE)
published: published-seeds published-errors published-scaling published-studies
	$(CROSSCHECK) problem=laplace2d problem.backend=fmm2d n=20000 method=tag,bn,basic,fused
	$(CROSSCHECK) problem=laplace2d problem.backend=fmm2d n=100000 method=tag
	$(CROSSCHECK) problem=helmholtz_slab problem.backend=sparse n=20000 method=tag
	$(CROSSCHECK) --plot-only
	$(PAPER) method=nested n=20000,40000,60000
	$(PAPER) method=tag,bn,basic,fused
	$(SOLVER) problem=laplace2d problem.backend=gemm
	$(SOLVER) problem=helmholtz_slab
	$(SOLVER) --plot-only
	$(TAG_STUDY) experiment=tag_study
	$(TAG_STUDY) experiment=tag_study problem=adversarial method.extra_columns=0,1,3
	$(TAG_STUDY) -m problem=helmholtz_slab,adversarial method=basic n=2916 rank=12 boxes_per_side=9 seed=0,1,2
	$(TAG_STUDY) experiment=tag_study --plot-only

# The parts of `published` that need no FMM2D, and can be run alone.
published-seeds: $(VENV)/installed
	$(PAPER) method=tag,basic,fused seed=1,2
	$(PAPER) method=bn n=20000,40000 seed=1,2

ERRORS := $(BIN)/blrtag experiment=error_vs_matvecs out=$(PUBLISHED)/error_vs_matvecs reuse=$(REUSE)
published-errors: $(VENV)/installed
	$(ERRORS) problem=laplace2d problem.backend=gemm
	$(ERRORS) problem=helmholtz_slab method=tag,basic,pooled,fused,nested
	$(ERRORS) problem=helmholtz_slab method=bn tol=1e-2,1e-4
	$(ERRORS) --plot-only

SCALING := $(BIN)/blrtag experiment=scaling out=$(PUBLISHED)/scaling reuse=$(REUSE)
FLAT_SCALING := method=tag,fused n=10000,30000,100000
published-scaling: $(VENV)/installed
	$(SCALING) problem=laplace2d problem.backend=gemm $(FLAT_SCALING)
	$(SCALING) problem=helmholtz_slab tol=1e-5 $(FLAT_SCALING)
	$(SCALING) problem=helmholtz_slab tol=1e-5
	$(SCALING) problem=laplace2d problem.backend=gemm method=nested,entries
	$(SCALING) --plot-only

published-studies: $(VENV)/installed
	$(BIN)/blrtag experiment=thickness out=$(PUBLISHED)/thickness reuse=$(REUSE)
	$(BIN)/blrtag experiment=resolution out=$(PUBLISHED)/resolution reuse=$(REUSE)
	$(BIN)/blrtag experiment=optimisation out=$(PUBLISHED)/optimisation reuse=$(REUSE)

# The tests run one per core, so each gets one thread.
PYTEST_OPTIONS := -n auto --maxprocesses 4
test: $(VENV)/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q $(PYTEST_OPTIONS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks.speed

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) and sys.exit(0); sys.exit("blrtag needs Python 3.11 or newer. Name one, as in: make figures PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[cluster,dev]'
	@touch $@
