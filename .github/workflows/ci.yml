name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", script: run }
          - { python: "3.13", script: run }
          - { python: "3.11", script: lowest }
          - { python: "3.11", script: install }
    env:
      # The reference data are not in the repository, so their tests are skipped here.
      SCDC_REQUIRE_DATA: "0"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: .ci/${{ matrix.script }}
