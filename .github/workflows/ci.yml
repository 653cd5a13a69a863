name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tox:
    runs-on: ubuntu-latest
    timeout-minutes: 75
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", environments: check }
          - { python: "3.11", environments: "mutants,portable" }
          - { python: "3.12", environments: py312 }
          - { python: "3.13", environments: py313 }
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: make test PYTHON=python ARGS="-e ${{ matrix.environments }}"

  # What hangs on the system: the install, the kernels, reading and writing files, one notebook with its workers,
  # and two side by side.
  systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python -m pip install --constraint constraints.txt --editable ".[fast,dev]"
      - run: python -m pytest tests/test_atomic.py tests/test_files.py tests/test_kernels.py tests/test_solvers.py
      - run: python -m cslib reproduce eomp
      - run: python -m cslib reproduce eomp pant --scale published
