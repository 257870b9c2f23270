# Settings: N (ranks), ARGS (extra arguments), OUT (results folder), ROUTE (active, conda or debian),
# PYTHON (base interpreter), XFEMM (the folder of its programs, for `make bench`).
N ?= 1
OUT ?= results/paper
BIN := .venv/bin
LAUNCH := $(if $(filter-out 1,$(N)),PATH="$(BIN):$$PATH" mpiexec -n $(N))

# Open MPI refuses to start as root without these, and containers are root.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1

.PHONY: help venv env run test test-long validate lint paper paraview bench meshes

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-9s %s\n", $$1, $$2}' Makefile
	@echo '  For example: make run N=2 ARGS="--n 50 -ksp_monitor"'

venv:
	@bash scripts/setup.sh

env: ## Set up PETSc, Firedrake and .venv, and compile the usual forms
	@bash scripts/setup.sh forms

run: venv ## Run the paper's Maxwell experiment
	$(LAUNCH) $(BIN)/curlcurl paper --out "$(OUT)" $(ARGS)

test: venv ## Run the tests, but for the long ones
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not long" $(ARGS)

test-long: venv ## Run the long tests
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m long $(ARGS)

validate: venv ## Hold the shipped devices and the error bars to references
	$(BIN)/python validation/validate.py $(ARGS)

lint: venv ## Run ruff and mypy
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

paper: run ## Regenerate every figure and the table of the paper, in results/
	$(BIN)/python examples/synthetic.py --out results/synthetic
	$(BIN)/python examples/deblur.py --method all --out results/deblur
	$(BIN)/python examples/deblur.py --noise normal --method minres discrepancy --out results/deblur-normal

paraview: ## Render the results in OUT with ParaView, running the experiment if there are none
	@bash scripts/setup.sh paraview
	@test -e "$(OUT)/fields.pvd" || $(MAKE) --no-print-directory run
	bash scripts/pvbatch.sh paraview/view.py "$(OUT)"

bench: venv build/ngsolve/ready ## Benchmark against the alternatives, into results/bench
	$(BIN)/python benchmarks/whole_runs.py $(ARGS)
	$(BIN)/python benchmarks/section_runs.py $(if $(XFEMM),--xfemm "$(XFEMM)")
	$(BIN)/python benchmarks/eddy_runs.py
	$(BIN)/python benchmarks/transient_runs.py
	$(BIN)/python benchmarks/adapting.py
	$(BIN)/python benchmarks/fields.py
	$(BIN)/python benchmarks/matrices.py
	$(BIN)/python benchmarks/preconditioned.py

# NGSolve is a peer and no part of the product, so it has an environment of its own.
build/ngsolve/ready: benchmarks/requirements.txt | venv
	$(BIN)/python -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --requirement $<
	@touch $@

meshes: venv ## Regenerate the shipped meshes from their .geo sources
	$(BIN)/python scripts/make_meshes.py
