# Every target sets up what it needs in .venv, given Python 3.10 or later, Rust and a C compiler.

PYTHON ?= python3
BIN := .venv/bin
RUST := Cargo.toml Cargo.lock $(wildcard rust/*/Cargo.toml) $(shell find rust/*/src -name '*.rs')
TABLES := rust/core/src/segment/calibration
# With the whole workspace the dependencies have the features of the release build, and are reused.
ORACLES := cargo test --locked --release --config rust/checked.toml --workspace --test oracles
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python

.PHONY: demo test test-arm64 coverage lint format docs figures bench accuracy recorded fleet peers otava monitor study tables wheel check-install

demo: .venv/built
	$(BIN)/python examples/demo.py

test: .venv/built .venv/group-test
	$(ORACLES)
	$(BIN)/python -m pytest

# The same oracles for arm64, under emulation. docs/architecture.md says what it needs.
test-arm64:
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
	$(ORACLES) --target aarch64-unknown-linux-gnu --target-dir target/arm64

coverage: .venv/built .venv/group-test
	.ci/coverage $(ARGS)

lint: .venv/built .venv/group-test .venv/group-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest depthcp._core
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/python tests/record_licences.py | cmp - THIRD-PARTY-LICENSES
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings

format: .venv/group-lint
	$(BIN)/ruff format
	cargo fmt --all

docs: .venv/built .venv/group-docs
	rm -rf build/docs docs/gallery docs/reference
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/docs
	@echo "Open build/docs/index.html"

figures: .venv/built .venv/group-docs
	$(BIN)/python docs/figures/draw.py README.md docs/figures/readme.png
	$(BIN)/python docs/figures/draw.py docs/monitoring.md docs/figures/monitor.png

bench: .venv/built .venv/group-test .venv/group-bench
	$(BIN)/python -m pytest benches/speed --benchmark-columns=median,iqr,rounds $(ARGS)

accuracy: .venv/built .venv/group-test
	$(BIN)/python -m benches.accuracy $(ARGS)

recorded: .venv/built .venv/group-test .venv/group-bench
	$(BIN)/python -m benches.recorded $(ARGS)

fleet: .venv/built .venv/group-test
	$(BIN)/python -m benches.fleet $(ARGS)

peers: .venv/built .venv/group-test .venv/group-bench
	$(BIN)/python -m benches.peers $(ARGS)

# Otava pins older versions of NumPy and SciPy, so it has an environment of its own.
otava: .venv/built
	$(BIN)/python -m venv build/otava
	build/otava/bin/python -m pip install --quiet apache-otava==0.8.0
	PYTHONPATH=python build/otava/bin/python -m benches.otava_peer

monitor: .venv/built .venv/group-test .venv/group-bench
	$(BIN)/python -m benches.monitor $(ARGS)

study: .venv/built .venv/group-test .venv/group-bench
	$(BIN)/python -m benches.study $(ARGS)

tables:
	mkdir -p build
	cargo run --locked --release -p depthcp-core --example calibrate > build/table.rs
	cargo run --locked --release -p depthcp-core --example calibrate_spells > build/spell_table.rs
	cargo run --locked --release -p depthcp-core --example calibrate_monitor > build/monitor_table.rs
	mv build/monitor_table.rs rust/core/src/monitor/regime/table.rs
	mv build/table.rs build/spell_table.rs $(TABLES)

wheel: .venv/group-test
	rm -rf dist
	$(BIN)/maturin build --locked --release --out dist
	$(BIN)/maturin sdist --out dist

check-install: wheel
	$(BIN)/python tests/check_install.py $(ARGS)

.venv/ready:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

.venv/group-%: pyproject.toml .venv/ready
	$(BIN)/python -m pip install --quiet --group $*
	touch $@

.venv/built: pyproject.toml .venv/ready $(RUST)
	@echo "Compiling the Rust core. The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable ".[plot]"
	touch $@
