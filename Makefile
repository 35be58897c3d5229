PYTHON ?= python3
ARGS ?=

BIN := .venv/bin
# The variables, unlike `pip -c`, also reach the isolated build. Newer pips read the second there.
PIP := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
	$(BIN)/pip --disable-pip-version-check

# The folders are listed so that removing an interface counts as a change.
BUILD_INPUTS := CMakeLists.txt constraints.txt package.xml pyproject.toml setup.py \
	scripts/executable.in $(shell find cmake msg srv stand_in)
SHARED_FOLDERS := $(wildcard config firmware launch)
MODULES := $(shell find rnp_ros -name '*.py')

# .venv holds a ROS of its own, which must not meet one that this shell has sourced.
ifdef AMENT_PREFIX_PATH
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH
endif

.PHONY: help install install-dev demo test test-gazebo lint bench

help:  ## list the targets; ARGS="..." goes to the command that a target runs
	@awk -F ':.*## ' '/^[a-z%-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

install: .venv/.warm  ## build .venv, with the command at .venv/bin/rnp
	@# Links take the place of pip's copies, so that edits in these folders need no rebuild.
	@if [ -d .venv/share/rnp_ros ]; then \
		cp -rsf $(SHARED_FOLDERS:%="$(CURDIR)/%") .venv/share/rnp_ros && \
		find .venv/share/rnp_ros -xtype l -delete; \
	fi

install-dev: install .venv/.dev  ## add the test and lint tools

demo: install  ## run the whole loop on simulated motes and robots
	$(BIN)/rnp demo $(ARGS)

test: install-dev  ## run the tests, with loopback as their only network where that is allowed
	scripts/loopback-only $(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

test-gazebo:  ## run the whole loop in Gazebo Harmonic with Nav2; source the colcon workspace first
	@command -v gz >/dev/null && command -v ros2 >/dev/null || { \
		echo "This needs gz and ros2 on the PATH: see docs/simulation.md." >&2; exit 1; }
	@# Unlike the other targets, this one runs on the sourced ROS.
	@$(foreach name,AMENT_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH,$(name)="$($(name))") \
		scripts/loopback-only --required $(PYTHON) -m pytest test/gazebo -rPs $(ARGS)

lint: install-dev  ## run ruff on all code and mypy on the source
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: bench-planning  ## compare the planner with its peers

bench-%: benchmarks/%.py install-dev  ## run benchmarks/%.py
	scripts/loopback-only $(BIN)/python $< $(ARGS)

.venv/.built: $(BUILD_INPUTS)
	@command -v $(PYTHON) >/dev/null || { \
		echo "$(PYTHON) was not found. On Debian or Ubuntu, run:"; \
		echo "    sudo apt-get install g++ python3-dev python3-venv"; exit 1; } >&2
	@$(PYTHON) scripts/prerequisites.py
	@[ -x $(BIN)/pip ] || $(PYTHON) -m venv .venv
	@echo "Installing the libraries and building the ROS messages. This takes a few minutes, once."
	$(PIP) install --quiet --no-compile --editable .
	@# pip would byte-compile on one core, and the libraries' own tests too.
	@$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	@touch $@

# By name, since `.[test]` would build the messages again.
.venv/.dev: .venv/.built
	$(PIP) install --quiet 'rnp-ros[lint,test]'
	@touch $@

.venv/.warm: .venv/.built $(MODULES)
	@$(BIN)/python -m compileall -q rnp_ros
	$(BIN)/rnp warm-up
	@touch $@
