name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # The check of the wheel clones this checkout.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11" # The oldest that we support, on which the lowest versions install.
      - run: bash .ci/run
