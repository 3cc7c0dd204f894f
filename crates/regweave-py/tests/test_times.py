"""Every type of time orders a series, and shows its gaps."""

from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest

from regweave import FitWarning, JointRegressor

# The steps at which a series was observed. It has one long gap.
STEPS = np.r_[0:60, 90:150]
DAYS = pd.date_range("2021-03-01", periods=150)[STEPS]
TIMES = {
    "days": DAYS,
    "zoned hours": pd.date_range("2021-03-26", periods=150, freq="h", tz="Europe/Berlin")[STEPS],
    "durations": pd.to_timedelta(STEPS, unit="D"),
    "durations like years": pd.to_timedelta(1900 + STEPS, unit="s"),
    "short durations": pd.to_timedelta(STEPS - 20, unit="ms"),
} | {unit: pd.period_range("1950", periods=150, freq=unit)[STEPS] for unit in ("Y", "Q", "M", "W", "D", "h")}


@pytest.fixture
def series() -> pd.DataFrame:
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(STEPS), 2)), columns=["a", "b"])


def assert_is_ordered(table: Any, series: pd.DataFrame) -> None:
    """A shuffled `table` must give the least squares of the pairs of rows that are one step apart."""
    rows = np.random.default_rng(1).permutation(len(series))
    shuffled = table.iloc[rows] if isinstance(table, pd.DataFrame) else table[rows]
    with pytest.warns(FitWarning, match="has a gap"):
        model = JointRegressor(n_coefs=4, n_edges=0).fit_series(shuffled)

    before = np.flatnonzero(np.diff(STEPS) == 1)
    values = series.to_numpy()
    design = np.column_stack([np.ones(len(values)), values])
    expected = np.linalg.lstsq(design[before], values[before + 1], rcond=None)[0]
    assert model.response_names_ == ["a", "b"]
    np.testing.assert_allclose(model.coef_, expected[1:].T, atol=1e-6)
    with pytest.warns(FitWarning, match="has a gap"):
        np.testing.assert_allclose(model.forecast(shuffled)[0], design[-1] @ expected, atol=1e-6)


@pytest.mark.parametrize("kind", TIMES)
def test_an_index_or_a_column_of_pandas(series: pd.DataFrame, kind: str) -> None:
    assert_is_ordered(series.set_axis(TIMES[kind]), series)
    assert_is_ordered(series.assign(when=TIMES[kind]), series)


def test_dates_as_objects_as_text_and_in_a_level_of_the_index(series: pd.DataFrame) -> None:
    assert_is_ordered(series.assign(when=DAYS.date), series)
    assert_is_ordered(series.assign(when=DAYS.strftime("%d %b %Y")), series)
    assert_is_ordered(series.set_axis(pd.MultiIndex.from_product([["ann"], DAYS])), series)


@pytest.mark.parametrize(
    "cells",
    [
        DAYS.date,
        DAYS.to_pydatetime(),
        TIMES["zoned hours"].to_pydatetime(),
        TIMES["durations"].to_pytimedelta(),
    ],
)
def test_a_column_of_polars(series: pd.DataFrame, cells: Any) -> None:
    assert_is_ordered(pl.DataFrame({"when": list(cells)} | series.to_dict("list")), series)


def test_a_missing_time_is_refused_and_a_date_outside_a_series_is_doubted(series: pd.DataFrame) -> None:
    with pytest.raises(ValueError, match="the index has no time in row 3"):
        JointRegressor().fit_series(series.set_axis(DAYS.where(STEPS != 2)))
    with pytest.warns(FitWarning, match="'when' of y holds dates"):
        JointRegressor().fit(None, pl.DataFrame({"when": list(DAYS.date)} | series.to_dict("list")))


def test_a_diary_is_ordered_by_its_days_and_beeps_in_a_forecast_too(series: pd.DataFrame) -> None:
    diary = series.assign(day=np.arange(120) // 6 + 1, beep=np.arange(120) % 6 + 1)[:-2]
    model = JointRegressor(n_coefs=4).fit_series(diary)
    assert model.response_names_ == ["a", "b"]

    expected = model.intercept_ + model.coef_ @ diary[["a", "b"]].iloc[-1]
    np.testing.assert_allclose(model.forecast(diary[::-1])[0], expected)
