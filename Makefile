PYTHON ?= python3
BIN := .venv/bin

.PHONY: validate run test lint docs

validate: .venv/installed
	$(BIN)/roughdisks validate --quick

run: .venv/installed
	mkdir -p output
	$(BIN)/roughdisks run examples/binary.toml --figure output/approach.png --overwrite

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

# mypy and import-linter can't see through an editable install, so they read the package as a wheel lays it out.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install -q --no-deps --target build/site .
	cd build/site && ../../$(BIN)/mypy --config-file ../../pyproject.toml roughdisks
	cd build/site && ../../$(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml

docs: .venv/installed-dev
	$(BIN)/sphinx-build -q -E --fail-on-warning docs output/manual

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ .venv/installed
