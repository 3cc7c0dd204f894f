import io

import numpy as np
import pandas as pd
import pytest

import regweave


def read(source, **options):
    # pandas' own parser can be off in the last digit.
    return pd.read_csv(source, dtype=str, **options).map(float)


@pytest.mark.parametrize("method", ["iht", "lasso", "mrce", "scggm", "amcr"])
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
