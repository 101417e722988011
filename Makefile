PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.installed
TREE := build/tree
SITE := build/site
# The install compiles nothing, which saves a minute, so each module is compiled and kept on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test pytest lint types docs notebooks jupyter benchmark-env check-install test-lowest clean

demo: $(READY)
	$(BIN)/qlf demo

test: lint
	$(MAKE) -j 2 types pytest

pytest: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pytest -q tests/test_docstrings.py -k every_public_name

# mypy and import-linter do not follow the mapping of hardware/, so they read the tree as it installs.
types: $(READY)
	rm -rf $(TREE) && mkdir -p $(TREE)
	cp -Rp qiskit_loadforecast pyproject.toml $(TREE)
	cp -Rp hardware $(TREE)/qiskit_loadforecast
	cd $(TREE) && $(BIN)/mypy --cache-dir $(CURDIR)/.mypy_cache -p qiskit_loadforecast
	cd $(TREE) && $(BIN)/lint-imports --no-cache

# The README is the site's first page. -W makes a broken link an error.
docs: $(READY)
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e ".[docs]"
	rm -rf $(SITE) $(SITE)-source && mkdir -p $(SITE)-source
	cp -R docs notebooks CONTRIBUTING.md CITATION.cff $(SITE)-source
	cat README.md docs/site/contents.txt > $(SITE)-source/index.md
	$(BIN)/sphinx-build -q -W -c docs/site -d $(SITE)-source/.doctrees $(SITE)-source $(SITE)
	@echo "Open $(SITE)/index.html"

notebooks: $(READY)
	PATH="$(BIN):$$PATH" $(BIN)/jupyter execute --inplace notebooks/*.ipynb

jupyter: $(READY)
	$(BIN)/pip install --quiet -c constraints.txt -e ".[jupyter]"
	PATH="$(BIN):$$PATH" $(BIN)/jupyter lab --notebook-dir=. notebooks/qcann.ipynb

# The peers get an environment of their own, because mlforecast needs pandas 2.
benchmark-env:
	$(PYTHON) -m venv .venv-benchmark
	grep -v '^pandas==' constraints.txt > .venv-benchmark/constraints.txt
	.venv-benchmark/bin/pip install --quiet -c .venv-benchmark/constraints.txt -e ".[benchmark,dask]"

check-install: $(READY)
	BIN=$(BIN) bash .ci/check-install

test-lowest:
	$(PYTHON) -m venv .venv-lowest
	sed -n 's/^    "\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet -c .venv-lowest/constraints.txt -e ".[dev]"
	.venv-lowest/bin/pytest -n 2 --dist worksteal

clean:
	rm -rf $(VENV) .venv-benchmark .venv-lowest build dist *.egg-info

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e ".[dev]"
	touch $@
