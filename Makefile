# `make run` drives a simulated robot to its goal, `make test` runs every test, and `make build`
# only sets up and builds. They need Rust, a C compiler and Python 3.11 or later.

GRAPH ?= dataflow.yml
PYTHON ?= python3
DATA ?= ../shared/data

export PATH := $(CURDIR)/.venv/bin:$(PATH)

# One profile and one selection of packages throughout, so that the dependencies compile once.
CARGO_FLAGS := --release --workspace --locked

.PHONY: run build test lint campaign bench study workloads

run: build
	@target/release/stepnav run $(GRAPH)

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
