PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test sweep lint bench reproduce

demo: .venv/.base
	$(BIN)/jaxsrgm fit tandem-1

test: .venv/.test
	$(BIN)/pytest -n 2 --dist loadfile

sweep: .venv/.test
	$(BIN)/pytest -m sweep

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench .venv/released
	$(BIN)/python -m benchmarks $(ONLY)

reproduce: .venv/.base
	$(BIN)/python -m reproduce $(ONLY)

# The last release is a peer in the benchmarks.
.venv/released: | .venv/.base
	git archive --prefix=$@/ 96a8904 | tar -x

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test .venv/.lint .venv/.bench: .venv/.%: .venv/.base
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
