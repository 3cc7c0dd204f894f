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
        system: [ubuntu-22.04, ubuntu-22.04-arm, macos-14, windows-2022]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - name: Build the wheel
        run: pip install "maturin>=1.9.4,<2" && maturin build --release --locked --out dist
      - name: Build the command
        run: |
          cargo install --locked --path crates/regweave-cli --root "$RUNNER_TEMP/regweave" --no-track
          cp LICENSE-* README.md "$RUNNER_TEMP/regweave"
          (cd "$RUNNER_TEMP" && tar -czf - regweave) >"dist/regweave-$RUNNER_OS-$RUNNER_ARCH.tar.gz"
      - name: Try both outside the checkout
        run: |
          pip install dist/*.whl
          cd "$RUNNER_TEMP"
          regweave simulate --out demo
          regweave/bin/regweave fit --x demo/x.csv --y demo/y.csv --out demo/fit
          python -c 'import regweave; print(regweave.load("demo/fit").coef_.shape)'
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: dist

  sources:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends r-base-dev pandoc qpdf \
            r-cran-{igraph,knitr,matrix,rmarkdown,testthat}
      - name: Build and check the R source package
        run: |
          cargo xtask r-archive
          R CMD check --no-manual --output="$RUNNER_TEMP" dist/regweave_*.tar.gz
      - name: Build the crates' archives
        run: |
          cargo package --locked -p regweave -p regweave-cli -p regweave-datagen -p regweave-io -p regweave-map -p regweave-math -p regweave-plot -p regweave-slurm
          cp target/package/*.crate dist
      - uses: actions/upload-artifact@v4
        with:
          name: sources
          path: dist
