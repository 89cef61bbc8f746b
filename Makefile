PYTHON ?= python3
JOBS ?= all
BIN := .venv/bin
UV := $(or $(shell command -v uv),$(BIN)/uv)
# uv leaves Python's bytecode to the first import, which then compiles only what is used.
unexport PYTHONDONTWRITEBYTECODE

# uv is several times as quick as pip, but does not read pip's settings, such as a mirror.
install = $(UV) pip install --quiet --python $(BIN)/python --editable '$(1)' \
	|| $(BIN)/python -m pip install --editable '$(1)'

.PHONY: results test lint

results: .venv/installed
	$(BIN)/snakemake --cores $(JOBS)

test: .venv/tools
	$(BIN)/python -c 'import precoders; precoders.compile_kernels()'
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

lint: .venv/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakemake --lint

$(BIN)/python:
ifeq ($(UV),$(BIN)/uv)
	$(PYTHON) -m venv .venv
else
	@$(UV) venv --quiet --seed --python "$$(command -v $(PYTHON))" .venv || $(PYTHON) -m venv .venv
endif

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

# The Slurm plugin comes along only where there is a Slurm.
.venv/installed: pyproject.toml | $(BIN)/python $(UV)
	@echo "Installing into .venv"
	@$(call install,.$(if $(shell command -v sbatch),[slurm]))
	@touch $@

.venv/tools: EXTRAS := slurm,test,lint,package
.venv/tools: pyproject.toml | $(BIN)/python $(UV)
	@echo "Installing into .venv, with the tools for tests"
	@$(call install,.[$(EXTRAS)])
	@touch .venv/installed $@
