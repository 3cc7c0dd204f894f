import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import regweave


def read(source, **options):
    # pandas' own parser can be off in the last digit.
    return pd.read_csv(source, dtype=str, **options).map(float)


METHODS = ["iht", "lasso", "mrce", "scggm", "amcr", "bayes", "blend"]


@pytest.mark.parametrize("method", METHODS)
def test_both_give_the_same_file_and_load_each_others(method, command, tmp_path):
    command("simulate --rows 130 --predictors 200 --responses 5 --coefs-per-response 3 --seed 2 --out .")
    command(f"fit --x x.csv --y y.csv --method {method} --seed 7 --out fit")
    x, y, new = (read(tmp_path / f"{name}.csv", index_col=0) for name in ("x", "y", "x-test"))
    np.testing.assert_array_equal(
        regweave.make_joint_regression(130, 200, 5, n_informative=3, random_state=2)[0], x
    )

    loaded = regweave.load(tmp_path / "fit")
    ours = type(loaded)(random_state=7).fit(x, y)
    ours.save(tmp_path / "python")
    assert (tmp_path / "python/model.json").read_text() == (tmp_path / "fit/model.json").read_text()
    predicted = read(io.StringIO(command("predict --model python --x x-test.csv")), index_col=0)
    np.testing.assert_array_equal(loaded.predict(new), predicted)


def test_factors_gaps_and_refits_agree(frames, command, tmp_path):
    x, y = frames
    x.insert(2, "batch", ["a", "b", "c"] * 50)
    x.iloc[3, 5] = y.iloc[7, 1] = np.nan
    x.to_csv(tmp_path / "x.csv", index=False)
    y.to_csv(tmp_path / "y.csv", index=False)
    command("fit --x x.csv --y y.csv --keep batch,g0 --missing-x mean --stability 6 --out fit")
    ours = regweave.JointRegressor(keep=["batch", "g0"], missing_x="mean", missing_y="em", stability=6).fit(
        x, y
    )
    ours.save(tmp_path / "python.json")
    assert (tmp_path / "python.json").read_text() == (tmp_path / "fit/model.json").read_text()

    loaded = regweave.JointRegressor.load(tmp_path / "fit").set_params(missing_x="mean")
    filled = read(
        io.StringIO(command("predict --model fit --x x.csv --y y.csv --missing-x mean --interval 0.8"))
    )
    found = [
        *loaded.predict(x, y_known=y[y.columns[::-1]], return_std=True),
        *ours.predict_interval(x, y, 0.8),
    ]
    np.testing.assert_array_equal(np.hstack(found), filled)
    with pytest.raises(ValueError, match='level "z"'):
        ours.predict(x.assign(batch="z"))


def test_series_agree(frames, command, tmp_path):
    prices = np.exp(frames[1].rolling(3).mean().dropna().cumsum() / 100)
    prices.to_csv(tmp_path / "prices.csv", index=False)
    command("fit --y prices.csv --lags 2 --log-returns --out fit")
    ours = regweave.JointRegressor().fit_series(prices, 2, log_returns=True)
    forecast = read(io.StringIO(command("predict --model fit --y prices.csv --steps 3")), index_col=0)
    assert ours.coef_.any() and ours.predictor_names_[4] == "t0_lag2"
    np.testing.assert_array_equal(ours.forecast(prices, 3), forecast)


IN_R = """
given <- commandArgs(TRUE)
library(regweave, lib.loc = given[1])
x <- read.csv("x.csv")
y <- read.csv("y.csv")
fit <- if (given[2] == "iht") regweave(x, y, seed = 7) else regweave(x, y, given[2], seed = 7)
writeBin(c(coef(fit)), "coefficients")
writeBin(c(predict(read_regweave("fit"), x)), "predictions")
write_regweave(fit, "r")
"""


@pytest.mark.skipif("REGWEAVE_R_LIBRARY" not in os.environ, reason="needs the R package")
@pytest.mark.parametrize("method", METHODS)
def test_r_agrees_with_both(method, frames, command, tmp_path):
    # Multiples of 1/1024 are read exactly by every parser.
    x, y = ((frame * 1024).round() / 1024 for frame in frames)
    x.insert(2, "batch", ["a", "b", "c"] * 50)
    x.to_csv(tmp_path / "x.csv", index=False)
    y.to_csv(tmp_path / "y.csv", index=False)
    command(f"fit --x x.csv --y y.csv --keep batch --method {method} --seed 7 --out fit")
    (tmp_path / "fit.R").write_text(IN_R)
    line = ["Rscript", "fit.R", os.environ["REGWEAVE_R_LIBRARY"], method]
    subprocess.run(line, cwd=tmp_path, check=True, timeout=120)

    of_command = regweave.load(tmp_path / "fit")
    of_python = type(of_command)(keep=["batch"], random_state=7).fit(x, y)
    of_r = np.fromfile(tmp_path / "coefficients").reshape(4, -1)
    assert np.count_nonzero(of_r) > 20
    for other in (of_command, of_python, regweave.load(tmp_path / "r")):
        np.testing.assert_allclose(of_r, np.column_stack([other.intercept_, other.coef_]), rtol=0, atol=1e-8)
    predicted = np.fromfile(tmp_path / "predictions").reshape(4, -1).T
    np.testing.assert_allclose(predicted, of_python.predict(x), rtol=0, atol=1e-8)


def test_pip_installs_the_command(command, tmp_path):
    def installed(line):
        words = [Path(sys.executable).with_name("regweave"), *line.split()]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120)

    command("simulate --rows 80 --predictors 30 --responses 3 --coefs-per-response 3 --out .")
    assert installed("fit --x x.csv --y y.csv --out fit").returncode == 0
    line = "predict --model fit --x x-test.csv"
    assert installed(line).stdout == command(line)
    failed = installed("fit --x absent.csv --y y.csv --out fit")
    assert failed.returncode == 1 and failed.stderr.startswith("error: absent.csv")
    assert installed("fit").returncode == 2


def test_the_jobs_of_the_installed_command_start_it_again(command, tmp_path: Path) -> None:
    # This sbatch runs each job at once, as the first task of its array.
    sbatch = tmp_path / "sbatch"
    sbatch.write_text('#!/bin/sh\nfor script; do :; done\nSLURM_ARRAY_TASK_ID=1 sh "$script" >&2 && echo 7\n')
    sbatch.chmod(0o755)
    (tmp_path / "regweave.py").write_text("raise SystemExit('this is not the package')")

    command("simulate --study --rows 100 --predictors 200 --responses 2 --out .")
    line = "map --x genotypes.bed --y traits.csv --out"
    command(f"{line} whole")
    words = [Path(sys.executable).with_name("regweave"), *f"{line} jobs --slurm --shards 1".split()]
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(words, cwd=tmp_path, env=environment, check=True, timeout=120)
    assert (tmp_path / "jobs/report.html").read_bytes() == (tmp_path / "whole/report.html").read_bytes()
