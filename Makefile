PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: demo test check bench fast pure

demo: .venv/.runtime
	$(BIN)/sor compare demo --workers 2 --out runs/demo

test: .venv/.dev
	$(BIN)/pytest -q -n 2

check: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The optional compiled core. It needs a C compiler, and `make pure` takes it away again.
fast: .venv/.fast
	SOR_PURE=1 $(BIN)/python -m tools.compile
	$(BIN)/sor --version

pure:
	rm -rf build/fast build/mypyc

# The peers have needs of their own, so they get their own environment.
bench:
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install -q -r benchmarks/requirements.txt -e .
	.venv-bench/bin/python -m compileall -q policies router venues
	.venv-bench/bin/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: EXTRAS :=
.venv/.dev: EXTRAS := [dev,cluster,databento,excel]
.venv/.fast: EXTRAS := [fast]
.venv/.runtime .venv/.dev .venv/.fast: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e '.$(EXTRAS)'
	@# Type checkers cannot follow an editable install's import hook, but they read this.
	@echo "$(CURDIR)" > "$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')/venue_router_source.pth"
	$(BIN)/python -m compileall -q policies router venues
	touch $@
