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
        script: [run, lowest, install]
    env:
      # The reference data are not in the repository, so their tests are skipped here.
      SCDC_REQUIRE_DATA: "0"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last is the default.
          python-version: |
            3.13
            3.11
          cache: pip
      - run: .ci/${{ matrix.script }}
