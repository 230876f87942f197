# `make run` drives a simulated robot to its goal, `make test` runs every test, and `make build`
# only sets up and builds. They need Rust, a C compiler and Python 3.11 or later.

SHELL := bash
GRAPH ?= dataflow.yml
PYTHON ?= python3
DATA ?= ../shared/data

export PATH := $(CURDIR)/.venv/bin:$(PATH)
export DORA_ZENOH_MULTICAST ?= off

# One profile and one selection of packages throughout, so that the dependencies compile once.
CARGO_FLAGS := --release --workspace --locked

# Leaves out dora's own chatter, and outlasts a Ctrl-C so as to show the summary.
CALM := (trap '' INT; sed -uE '/^$$| (DEBUG|INFO)|WARN.*dora_/d; s/^[0-9:]+ stdout [^ ]+ //')

.PHONY: run build test lint campaign bench study workloads

run: build
	@set -o pipefail; dora run $(GRAPH) 2>&1 | $(CALM)
	@grep -Eq '"outcome": *"(reached|mapped)"' runs/latest/summary.json

build: .venv/requirements.txt
	cargo build $(CARGO_FLAGS)

test: build .venv/requirements-dev.txt
	tests/isolated cargo test $(CARGO_FLAGS)
	tests/isolated python -m pytest

lint: .venv/requirements-dev.txt
	cargo fmt --check
	python -m ruff format --check
	python -m ruff check
	python -m mypy
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings

campaign: build .venv/requirements-dev.txt
	tests/isolated python -m tests.graph.campaign

bench: workloads
	tests/isolated python -m benchmarks.speed $(DATA)

study: workloads
	python -m benchmarks.study

workloads: build .venv/requirements-dev.txt .venv/requirements-bench.txt
	cargo build $(CARGO_FLAGS) --example workloads

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

# A copy of each list marks it as installed.
.venv/requirements-dev.txt: .venv/requirements.txt
.venv/%.txt: %.txt | .venv/pyvenv.cfg
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	@cp $< $@
