"""Rows pair as their indexes say, or else a warning or an error says that they may not."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest

from regweave import FitWarning, JointRegressor, map_loci

ROWS = 120
ORDER = np.random.default_rng(1).permutation(ROWS)
NAMES = [f"s{row}" for row in range(ROWS)]
EFFECT = 5

Study = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]


@pytest.fixture(autouse=True)
def doubts_are_errors() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(index|ids)", FitWarning)
        yield


@pytest.fixture
def study() -> Study:
    """Genotypes, a trait, and a covariate that explains most of it."""
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.binomial(2, 0.4, (ROWS, 30))).add_prefix("m")
    covariates = pd.DataFrame({"age": rng.normal(size=ROWS)})
    y = pd.DataFrame({"trait": x["m3"] + EFFECT * covariates["age"] + 0.3 * rng.normal(size=ROWS)})
    return x, y, covariates


def in_form(frame: pd.DataFrame, form: str) -> Any:
    """The forms that start with "other" have the rows in a second order, and the rest in ORDER."""
    shuffled = frame.iloc[ORDER]
    return {
        "array": shuffled.to_numpy(),
        "polars": pl.DataFrame(shuffled.to_dict("list")),
        "default": shuffled.reset_index(drop=True),
        "numbers": shuffled,
        "filtered": shuffled.set_axis(2 * np.arange(ROWS)),
        "names": frame.set_axis(NAMES).iloc[ORDER],
        "other default": frame,
        "other numbers": frame[::-1],
        "other named numbers": frame.rename_axis("id"),
        "other names": frame.set_axis(NAMES),
    }[form]


def assert_fit_is_right(x: Any, y: Any, covariates: Any) -> None:
    model = JointRegressor(n_coefs=1).fit(x, y, covariates=covariates)
    assert model.coef_[0, -1] == pytest.approx(EFFECT, abs=0.1)
    assert model.score(x, y, covariates=covariates) > 0.99


def assert_mapping_is_right(x: Any, y: Any, covariates: Any) -> None:
    tests = map_loci(x, y, covariates=covariates, normal_scores=False).associations
    assert tests["p"].min() < 1e-20


CHECKS = [assert_fit_is_right, assert_mapping_is_right]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    "forms",
    [
        ("default", "default", "default"),
        ("names", "names", "default"),
        ("names", "array", "polars"),
        ("filtered", "default", "default"),
        ("default", "default", "filtered"),
        ("default", "default", "names"),
        ("numbers", "numbers", "array"),
        ("numbers", "numbers", "other numbers"),
        ("numbers", "numbers", "other named numbers"),
        ("names", "names", "other names"),
        ("array", "names", "other names"),
        ("polars", "numbers", "other numbers"),
        ("default", "names", "other names"),
    ],
)
def test_plain_cases_pair_without_a_word(study: Study, forms: tuple[str, ...], check: Any) -> None:
    check(*map(in_form, study, forms))


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("x_form", ["numbers", "array"])
def test_a_default_index_pairs_by_position_beside_shuffled_rows(
    study: Study, x_form: str, check: Any
) -> None:
    x, y, covariates = map(in_form, study, (x_form, "numbers", "default"))
    with pytest.warns(FitWarning, match="covariates has a default index"):
        check(x, y, covariates)

    check(x, y, covariates.set_axis(y.index))
    check(x, y, study[2].loc[y.index])


@pytest.mark.parametrize("check", CHECKS)
def test_covariates_that_alone_were_shuffled_are_put_back(study: Study, check: Any) -> None:
    x, y, covariates = study
    with pytest.warns(FitWarning, match="covariates were put in the order of their index"):
        check(x, y, covariates.iloc[ORDER])
    check(x, y, covariates.iloc[ORDER].sort_index())


def test_new_rows_pair_as_those_of_the_fit(study: Study) -> None:
    x, y, covariates = (frame.set_axis(NAMES) for frame in study)
    model = JointRegressor(n_coefs=1).fit(x, y, covariates=covariates)
    expected = model.predict(x, covariates=covariates)

    rows = [7, 3, 7, 50]
    for given in (covariates[::-1], covariates.iloc[rows].reset_index(drop=True)):
        np.testing.assert_allclose(model.predict(x.iloc[rows], covariates=given), expected[rows])


def test_labels_that_cannot_pair_are_refused(study: Study) -> None:
    x, y, covariates = (frame.set_axis(NAMES) for frame in study)
    model = JointRegressor(n_coefs=1)
    with pytest.raises(ValueError, match="lacks 1 of the labels of X, such as 's5'"):
        model.fit(x, y, covariates=covariates.rename({"s5": "t5"}))
    with pytest.raises(ValueError, match="such as 's0'"):
        model.fit(x, y, covariates=covariates.set_axis(pd.Index([None, *NAMES[1:]], dtype="string")))
    with pytest.raises(ValueError, match="'s0' twice"):
        model.fit(x, y, covariates=pd.concat([covariates, covariates]))
    with pytest.warns(FitWarning, match="share no label"):
        model.fit(x, y, covariates=covariates.rename(str.upper))


@pytest.mark.parametrize(
    "forms", [("names", "other names"), ("numbers", "default"), ("default", "numbers"), ("names", "numbers")]
)
def test_what_pairs_by_position_is_checked(study: Study, forms: tuple[str, str]) -> None:
    x = in_form(study[0], forms[0])
    y = in_form(study[1], forms[1])
    groups = pd.Series(np.arange(ROWS) // 4, index=y.index)
    model = JointRegressor(n_coefs=1)

    with pytest.warns(FitWarning, match="X and y have") as caught:
        model.fit(x, y)
    assert {warning.filename for warning in caught} == {__file__}
    with pytest.warns(FitWarning, match="X and groups have"):
        model.fit(x, y.to_numpy(), groups)
    with pytest.warns(FitWarning, match="X and y_known have"):
        model.predict(x, y)
    with pytest.warns(FitWarning, match="X and y have"):
        model.score(x, y)
    with pytest.warns(FitWarning, match="series and groups have"):
        JointRegressor(n_coefs=1).fit_series(x[["m0", "m1"]], groups=groups)


def test_a_mapping_doubts_a_table_without_ids_beside_two_orders(study: Study) -> None:
    with pytest.warns(FitWarning, match="covariates has no ids, and was taken to be in the order of X"):
        assert_mapping_is_right(*map(in_form, study, ("names", "other names", "default")))


def test_score_matches_responses_by_name(frames: tuple[pd.DataFrame, pd.DataFrame]) -> None:
    x, y = frames
    model = JointRegressor(n_coefs=12).fit(x, y)
    assert model.score(x, y[y.columns[::-1]]) == model.score(x, y) > 0.3
