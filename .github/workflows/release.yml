# Builds everything that a release would hold, and keeps it as the run's artifacts. It publishes nothing.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: 1.95.0

defaults:
  run:
    shell: bash

jobs:
  wheel-and-command:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, macos-26, windows-2025]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - name: Build and try the source distribution, the wheel and the command
        run: PYTHON=python scripts/release
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.system }}
          path: dist
          if-no-files-found: error

  sources:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends r-base-dev pandoc qpdf \
            r-cran-{bit64,igraph,knitr,matrix,rmarkdown,testthat}
      - name: Build and check the R source package
        run: |
          cargo xtask r-archive
          R CMD check --no-manual --output="$RUNNER_TEMP" dist/regweave_*.tar.gz
      - name: Build the crates' archives
        run: |
          cargo package --locked --package=regweave{,-cli,-datagen,-io,-map,-math,-plot,-slurm}
          cp target/package/*.crate dist
      - uses: actions/upload-artifact@v7
        with:
          name: sources
          path: dist
          if-no-files-found: error
