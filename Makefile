PYTHON ?= python3

.PHONY: demo test lint

demo: .venv-demo/installed
	rm -rf demo
	.venv-demo/bin/workbench init truss demo
	.venv-demo/bin/workbench run demo

test: .venv/installed
	PATH="$(CURDIR)/.venv/bin:$$PATH" pytest --numprocesses auto --maxprocesses 8 --dist loadfile

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --no-compile --editable .
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable ".[test,lint]"
	touch $@
