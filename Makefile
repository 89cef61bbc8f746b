PYTHON ?= python3
JOBS ?= all
BIN := .venv/bin
UV := $(or $(shell command -v uv),$(BIN)/uv)
# uv leaves Python's bytecode to the first import, which then compiles only what is used.
unexport PYTHONDONTWRITEBYTECODE
# A spare core does that for the jobs while Snakemake starts, and has Matplotlib find its fonts.
FIRST_IMPORTS := import pandas, pipeline.graph, precoders.compiler.builder, scipy.linalg, pipeline.jobs.drawing

# uv is several times as quick as pip, but does not read pip's settings, such as a mirror.
# Where the tested versions do not fit the Python or the platform, any that are allowed will do.
with_uv = $(UV) pip install --quiet --python $(BIN)/python --editable '$(1)'
with_pip = $(BIN)/python -m pip install --editable '$(1)'
TESTED := --constraint constraints.txt
install = $(with_uv) $(TESTED) || $(with_uv) || $(with_pip) $(TESTED) || $(with_pip)

# Snakemake does not start without a cache folder that it can write to.
ifneq ($(shell d="$${XDG_CACHE_HOME:-$$HOME/.cache}"; mkdir -p "$$d" 2>/dev/null && test -w "$$d" && echo yes),yes)
export XDG_CACHE_HOME := $(CURDIR)/.snakemake/cache
endif

.PHONY: results test lint docs reference constraints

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

# The manual as a site: open site/index.html. A broken link is an error.
docs: .venv/tools
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir build/docs . site

# The stub for editors and docs/keys.md, from the declarations of the keys.
reference: .venv/installed
	$(BIN)/python -m fddp.keywords

# Once the tests pass with other versions, note these as the tested ones.
constraints:
	{ echo '# The versions that `make` installs, with which the tests pass. See `make constraints`.'; \
		$(BIN)/uv pip freeze --quiet --python $(BIN)/python --exclude-editable \
		| grep == | grep -Ev '^(pip|setuptools|wheel)=='; } > constraints.txt

$(BIN)/python:
ifeq ($(UV),$(BIN)/uv)
	$(PYTHON) -m venv .venv
else
	@$(UV) venv --quiet --seed --python "$$(command -v $(PYTHON))" .venv || $(PYTHON) -m venv .venv
endif

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

# The Slurm plugin comes along only where there is a Slurm.
.venv/installed: pyproject.toml constraints.txt | $(BIN)/python $(UV)
	@echo "Installing into .venv"
	@$(call install,.$(if $(shell command -v sbatch),[slurm]))
	@$(BIN)/python -c '$(FIRST_IMPORTS)' > /dev/null 2>&1 &
	@touch $@

.venv/tools: EXTRAS := slurm,test,lint,docs,package
.venv/tools: pyproject.toml constraints.txt | $(BIN)/python $(UV)
	@echo "Installing into .venv, with the tools for tests"
	@$(call install,.[$(EXTRAS)])
	@touch .venv/installed $@
