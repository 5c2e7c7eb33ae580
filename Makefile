# Each target does its own set-up, in a venv. docs/install.md describes them.

PYTHON ?= python3
OLDEST_PYTHON ?= python3.10
VENV ?= .venv
TESTS ?=
JOBS ?= logical
BIN := $(VENV)/bin

# The venv brings its own ROS, which must not mix with one that the shell has sourced.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION
unexport ROS_STATIC_PEERS ROS_DISCOVERY_SERVER _ROS_WHEELS_BOOTSTRAP_COMPLETE
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
# The tests start hundreds of processes, each of which would compile the sources anew.
unexport PYTHONDONTWRITEBYTECODE

.NOTPARALLEL:

SOURCES := CMakeLists.txt MANIFEST.in package.xml pyproject.toml requirements.txt setup.py \
	$(shell find config jgt_ros launch msg scripts src srv -type f -not -name '*.pyc')

.PHONY: sim install test test-jazzy test-oldest test-install lint format docs bench clean

sim: $(VENV)/.installed
	$(BIN)/jgt sim --duration 5 --out results/sim --force

install: $(VENV)/.installed
	@echo 'The command is $(BIN)/jgt.'

# A file stays on one worker, since its tests share running nodes and replays.
test: $(VENV)/.installed $(VENV)/.group-test
	$(BIN)/python -m pytest --numprocesses $(JOBS) --maxprocesses 8 --dist loadfile $(TESTS)

test-jazzy:
	JGT_ROS_DISTRO=jazzy $(MAKE) test VENV=.venv-jazzy

test-oldest:
	JGT_ROS_DISTRO=none $(MAKE) test VENV=.venv-oldest PYTHON='$(OLDEST_PYTHON)' \
		PINS='numpy==1.26.* jsonschema==3.2.*'

# The pip line of docs/install.md, word for word, into a user folder of its own.
test-install: export PYTHONUSERBASE := $(CURDIR)/.venv-user
test-install:
	rm -rf .venv-user && mkdir -p .venv-user/src && ln -s ../.. .venv-user/src/jgt_ros
	cd .venv-user && pip() { $(PYTHON) -m pip --quiet "$$@"; } && \
		eval "$$(grep 'pip install .*requirements.txt' ../docs/install.md)"; \
		status=$$?; rm src/jgt_ros; exit $$status
	$(PYTHON) -m pip install --quiet --target .venv-user/tools pytest hypothesis
	$(PYTHON) -c 'import numpy; assert numpy.__version__.startswith("1.26.")'
	PYTHONPATH=.venv-user/tools $(PYTHON) -m pytest $(or $(TESTS),test/cli/test_replay.py)

lint: $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

format: $(VENV)/.group-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

docs: $(VENV)/.dependencies
	$(BIN)/python -m jgt_ros.config.reference docs/config.md

bench: $(VENV)/.installed $(VENV)/.group-bench
	$(BIN)/python -m benchmarks $(BENCH)

clean:
	rm -rf .venv .venv-jazzy .venv-oldest .venv-user *.egg-info .*_cache .hypothesis

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	@touch $@

$(VENV)/.installed: $(SOURCES) | $(VENV)/.created
	@echo 'Installing into $(VENV). This takes a few minutes the first time.'
	$(BIN)/python -m pip install --quiet '.[generators]' $(PINS:%='%')
	@touch $@

# For tools that read the sources in place, an older installation will do.
$(VENV)/.dependencies: pyproject.toml requirements.txt setup.py
	@$(MAKE) --no-print-directory $(VENV)/.installed
	@touch $@

$(VENV)/.group-%: $(VENV)/.dependencies
	$(BIN)/python -m pip install --quiet --group $* $(PINS:%='%')
	@touch $@
