PYTHON ?= python3
BIN = .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: published figures test test-quick lab docs refresh

figures: .venv/cslib.done
	$(BIN)/python -m cslib reproduce $(ARGS)

published: .venv/cslib.done
	$(BIN)/python -m cslib reproduce 01 02 03 04 05 --scale published $(ARGS)

test: .venv/tox.done
	$(BIN)/python -m tox $(ARGS)

test-quick: .venv/tox.done
	$(BIN)/python -m tox -e quick $(ARGS)

lab: .venv/lab.done
	$(BIN)/python -m jupyterlab --LabApp.default_url=/lab/tree/notebooks $(ARGS)

docs: .venv/tox.done
	$(BIN)/python -m tox -e docs

refresh: .venv/tox.done
	$(BIN)/python -m tox -e refresh -- $(ARGS)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/cslib.done: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(INSTALL) --editable ".[fast]"
	touch $@

.venv/lab.done: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(INSTALL) --editable ".[fast,lab]"
	touch $@

.venv/tox.done: .venv/pyvenv.cfg constraints.txt
	$(INSTALL) tox
	touch $@
