"""Missing values: masks, and errors whose advice works."""

import re
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest

from regweave import MRCE, JointRegressor, map_loci

Frames = tuple[pd.DataFrame, pd.DataFrame]


def with_gaps(values: Any, dtype: Any = np.float64) -> tuple[Any, Any]:
    """The same table with a mask over wild values, and with NaN."""
    values = np.asarray(values).astype(dtype)
    is_gap = np.random.default_rng(0).random(values.shape) < 0.03
    return np.ma.array(np.where(is_gap, 99, values), mask=is_gap), np.where(is_gap, np.nan, values)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, np.int64])
def test_a_mask_is_as_nan(frames: Frames, dtype: Any) -> None:
    tables = (with_gaps(3 * frames[0], dtype), with_gaps(frames[1]), with_gaps(frames[0]["g0"] ** 2))
    results = []
    for x, y, covariates in zip(*tables, strict=True):
        model = JointRegressor(12, missing_x="mean", missing_y="em").fit(x, y, covariates=covariates)
        filled = model.predict(x, y, covariates=covariates)
        score = model.score(x, y, covariates=covariates)
        forecast = JointRegressor(4, missing_y="em").fit_series(y).forecast(y)
        results.append(np.concatenate([model.coef_, filled, score, forecast], axis=None))
    np.testing.assert_allclose(*results, atol=1e-5, equal_nan=False)


def test_a_mapping_keeps_a_mask() -> None:
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.3, (200, 40))
    y = x[:, :2] + rng.normal(size=(200, 2))
    masked, plain = (map_loci(*tables) for tables in zip(with_gaps(x, np.int8), with_gaps(y), strict=True))
    assert len(plain.associations) > 0
    pd.testing.assert_frame_equal(masked.associations, plain.associations, atol=1e-5)


def advised(error: pytest.ExceptionInfo[ValueError]) -> list[dict[str, str]]:
    settings = re.findall(r'(missing_[xy])="(\w+)"', str(error.value))
    assert settings
    return [{name: value} for name, value in settings]


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("column", ["g2", "t1", "age", "site"])
def test_the_advice_about_a_gap_in_a_fit_works(frames: Frames, column: str, library: Any) -> None:
    covariates = pd.DataFrame({"age": np.arange(150) % 7 / 3, "site": ["north", "south"] * 75})
    tables = [frame.to_dict("list") for frame in (*frames, covariates)]
    next(table for table in tables if column in table)[column][4] = None
    x, y, covariates = map(library, tables)

    with pytest.raises(ValueError, match=f"row 5.*{column}|{column}.*row 5") as error:
        JointRegressor(12).fit(x, y, covariates=covariates)
    for setting in advised(error):
        assert np.count_nonzero(JointRegressor(12, **setting).fit(x, y, covariates=covariates).coef_) > 12


def test_the_advice_about_a_gap_elsewhere_works(frames: Frames) -> None:
    x, y = frames
    model = JointRegressor(12, missing_x="drop").fit(x, y)
    x.iloc[1] = np.nan
    for options in ({}, {"return_std": True}):
        with pytest.raises(ValueError, match="row 2") as error:
            model.predict(x, **options)
    assert np.isfinite(model.set_params(**advised(error)[0]).predict(x)).all()

    y.iloc[8, 2] = np.nan
    with pytest.raises(ValueError, match=r'row 9, column 3 \("t2"\).*use JointRegressor'):
        MRCE(0.1, 0.1, missing_x="drop").fit(x, y)
    with pytest.raises(ValueError, match=r'row 9, column 3 \("t2"\)') as error:
        JointRegressor(4).fit_series(y)
    assert JointRegressor(4, **advised(error)[0]).fit_series(y).coef_.any()
    with pytest.raises(ValueError, match="missing_y"):
        JointRegressor().fit(None, y)
