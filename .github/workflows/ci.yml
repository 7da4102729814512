name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: ARGS="--table $GITHUB_STEP_SUMMARY" bash .ci/run
      - name: Collect new counterexamples
        if: failure()
        run: |
          mkdir new-counterexamples
          git ls-files --others -z counterexamples | xargs -0 -r cp -t new-counterexamples
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: new-counterexamples
          path: new-counterexamples
          if-no-files-found: ignore

  lowest-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the lowest versions that pyproject.toml allows
        run: |
          pip install uv
          uv venv
          uv pip install --resolution lowest-direct --editable .
      # This keeps the versions above, and adds the tools that the tests need.
      - run: uv pip install --editable ".[dev]"
      - run: .venv/bin/cobra-verify --help
      - run: .venv/bin/pytest -n auto --dist worksteal verify/ tests/ -m "not slow" --require-all

  newest-python:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.x"
          check-latest: true
      - run: make test
