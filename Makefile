PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint docs site

demo: .venv/.core
	$(BIN)/submodgym compare BudgetAllocation

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

quick: .venv/.dev
	$(BIN)/pytest -q -n 2 -m "not slow"

# mypy cannot follow the package's folder mapping, so it checks a built copy.
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install -q --no-deps --target build/typed .
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p submodgym

# Rewrite what the manual takes from the code, and then build the site.
docs: .venv/.dev
	$(BIN)/python docs/build.py
	$(MAKE) site

# Any warning fails it, such as one of a broken link or anchor.
site: .venv/.dev
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/site

.venv/.core: pyproject.toml requirements-dev.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c requirements-dev.txt -e .
	touch $@

# torch goes first, so that nothing else picks its version.
.venv/.dev: .venv/.core
	$(BIN)/pip install -q torch==2.13.0
	$(BIN)/pip install -q -c requirements-dev.txt -e '.[rl,data,geo,dev]'
	touch $@
