PYTHON ?= python3
VENV ?= .venv
BUILD ?= build
BIN := $(VENV)/bin
PAULI := $(BIN)/pauli
READY := $(VENV)/.ready

.PHONY: help environment demo test test-lowest test-python test-providers test-arm test-hosts lint sanitize bench fig3 fig4 clean
.DELETE_ON_ERROR:

help:
	@echo "make demo      the boson pipeline, from the Hamiltonian to its energy"
	@echo "make test      the tests (make lint: ruff, mypy, imports; make sanitize: the kernel under ASan)"
	@echo "make test-lowest  the quick tests, on the lowest versions that we declare"
	@echo "make test-python OTHER=python3.14  the quick tests, on another Python"
	@echo "make test-providers  VQE on AQT's and Braket's local simulators, with no network"
	@echo "make test-hosts  a cluster across network namespaces, with a worker cut off; needs root"
	@echo "make test-arm  the kernel's tests on an emulated ARM64"
	@echo "make bench     the benchmarks; PARTS='transform' picks some"
	@echo "make -j2 fig4  the paper's Fig. 4; DEVICE=fake_kingston swaps the noise model"
	@echo "make fig3      the paper's Fig. 3"

# The environment

# Given twice, --quiet leaves only errors.
PIP_INSTALL = $(BIN)/python -m pip install --quiet --quiet

NEW_ENOUGH = import sys; sys.exit(sys.version_info < (3, 11))

# One that too old a Python made, or that was left without pip, is made anew.
environment:
	@$(BIN)/python -c 'import pip; $(NEW_ENOUGH)' 2> /dev/null && exit; \
	$(PYTHON) -c '$(NEW_ENOUGH)' || \
		{ echo "pauli needs Python 3.11 or later; name one, as in make PYTHON=python3.12" >&2; exit 1; }; \
	$(PYTHON) -m venv $(if $(wildcard $(VENV)/pyvenv.cfg),--clear) $(VENV)

$(READY): pyproject.toml setup.py $(wildcard pauli_cli/native/*)
	@echo "[1/3] Setting up the environment in $(VENV)"
	@$(MAKE) --no-print-directory environment
	@$(PIP_INSTALL) "pip>=25.1"
	@echo "[2/3] Compiling the kernel and installing Qiskit, SciPy and the rest (about two minutes)"
	@$(PIP_INSTALL) --editable .
	@echo "[3/3] Precompiling, so that commands start quickly"
	@$(BIN)/python -m compileall -q pauli_cli
	@touch $@

$(VENV)/.group-%: pyproject.toml | $(READY)
	@echo "Installing the tools of the group $*"
	@$(PIP_INSTALL) --group $*
	@touch $@

demo: $(READY)
	@PATH="$(abspath $(BIN)):$$PATH" bash examples/bosons.sh

test: $(READY) $(VENV)/.group-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-lowest: LOWEST := $(BUILD)/lowest
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet "pip>=25.1"
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --group test .
	$(LOWEST)/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not slow"

test-python: OTHER ?= python3.14
test-python:
	bash tests/other_python.sh $(OTHER) $(abspath $(BUILD))/$(notdir $(OTHER))

# AQT's package needs an older Qiskit, so these tests get an environment of their own.
test-providers: PROVIDERS := $(BUILD)/providers
test-providers:
	$(PYTHON) -m venv $(PROVIDERS)
	$(PROVIDERS)/bin/python -m pip install --quiet "pip>=25.1"
	$(PROVIDERS)/bin/python -m pip install --quiet --group providers .
	$(PROVIDERS)/bin/pytest tests/providers/simulators.py

test-hosts: $(READY) $(VENV)/.group-test
	bash tests/several_hosts.sh $(abspath $(BIN)) $(abspath $(BUILD))/hosts

test-arm: $(READY)
	bash tests/arm.sh $(abspath $(BIN))/python $(abspath $(BUILD))/arm64

lint: $(VENV)/.group-lint $(VENV)/.group-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

sanitize: $(VENV)/.group-test
	bash tests/sanitize.sh $(abspath $(BIN))/python

bench: $(READY) $(VENV)/.group-bench
	PAULI_BENCH_DATA="$(DATA)" $(BIN)/python -m benchmarks $(PARTS)

clean:
	rm -rf $(BUILD) dist

# The figures

fig3: $(BUILD)/fig3.png

$(BUILD)/fig3.png: examples/fig3.py pauli_cli/transform/paper.py | $(READY)
	mkdir -p $(@D)
	$(BIN)/python $< $@ $(@:.png=.pdf)

DEVICE ?= fake_santiago
LAMBDAS ?= 0 50 100 200 300 400 500
PAPER := --optimizer powell --depth 4 --measurement qubitwise --shots 8192 --mitigation readout
IMPROVED := --ansatz auto --mitigation auto --total-shots 250000

# A chain's files are named COUPLINGS-LAMBDA, and each chain has a seed of its own.
WORK := $(BUILD)/fig4
CHAINS := $(foreach couplings,published exact,$(addprefix $(couplings)-,$(LAMBDAS)))
ENERGIES := $(foreach protocol,paper improved,$(CHAINS:%=$(WORK)/$(DEVICE)/%.$(protocol).h5))
SEED = $$(echo $* | cksum | cut -d " " -f 1)
# On hardware, a job that an interrupted make left in the queue is collected, not sent again.
VQE = $(PAULI) vqe $< $@ --seed $(SEED) $(if $(wildcard $@.jobs.json),--resume)

fig4: $(BUILD)/fig4.png $(BUILD)/fig4.pdf

.SECONDARY: $(foreach stage,matrix padded terms block-terms,$(CHAINS:%=$(WORK)/%.$(stage).h5))

$(WORK)/%.matrix.h5: | $(READY)
	@mkdir -p $(@D)
	$(PAULI) build-hamiltonian $@ --couplings $(subst -, --coupling ,$*)

$(WORK)/%.padded.h5: $(WORK)/%.matrix.h5
	$(PAULI) inject $< $@ --delta 100

$(WORK)/%.terms.h5: $(WORK)/%.padded.h5
	$(PAULI) transform $< $@

$(WORK)/%.block-terms.h5: $(WORK)/%.matrix.h5
	$(PAULI) transform $< $@ --block-of 0 --delta low

$(WORK)/$(DEVICE)/%.paper.h5: $(WORK)/%.terms.h5
	@mkdir -p $(@D)
	$(VQE) $(PAPER) --backend aer --backend $(DEVICE)

$(WORK)/$(DEVICE)/%.improved.h5: $(WORK)/%.block-terms.h5
	@mkdir -p $(@D)
	$(VQE) $(IMPROVED) --backend $(DEVICE)

# Stands for the choice of inputs, so that going back to an earlier DEVICE redraws the figure.
CHOICE := $(WORK)/choice-$(DEVICE)-$(subst $() ,-,$(strip $(LAMBDAS)))
$(CHOICE):
	@mkdir -p $(@D)
	@rm -f $(WORK)/choice-* && touch $@

$(BUILD)/fig4.png: $(ENERGIES) $(CHOICE)
	$(PAULI) plot $(ENERGIES) --x coupling -o $@ --csv $(BUILD)/fig4.csv

$(BUILD)/fig4.pdf: $(ENERGIES) $(CHOICE)
	$(PAULI) plot $(ENERGIES) --x coupling -o $@
