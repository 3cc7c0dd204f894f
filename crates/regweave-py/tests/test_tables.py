"""Frames go through the same preparation as the command's files."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.model_selection import GridSearchCV, PredefinedSplit

import regweave
from regweave import JointRegressor, MultiLasso


def test_a_level_that_only_dropped_rows_have_is_no_level(frames, command, tmp_path):
    x, y = frames
    x.insert(0, "batch", ["a"] + ["b", "c", "d"] * 49 + ["b", "c"])
    x.iloc[0, 4] = np.nan
    x.to_csv(tmp_path / "x.csv", index=False)
    y.to_csv(tmp_path / "y.csv", index=False)
    command("fit --x x.csv --y y.csv --keep batch --missing-x drop --out fit")
    ours = JointRegressor(keep=["batch"], missing_x="drop").fit(x, y)
    assert ours.predictor_names_[-3:] == ["g39", "batch=c", "batch=d"]
    np.testing.assert_array_equal(ours.coef_, regweave.load(tmp_path / "fit").coef_)


@pytest.mark.parametrize("levels", ["ab", "abc"])
def test_coef_lines_up_with_every_list_of_names(frames, levels):
    x, y = frames
    x.insert(0, "batch", list(levels * 75)[:150])
    y["t0"] += 9 * (x.batch == "b") + 5 * x.g7
    model = JointRegressor(keep=["batch"]).fit(x, y)
    assert list(model.feature_names_in_) == model.predictor_names_
    assert model.coef_.shape == (4, model.n_features_in_)
    named = dict(zip(model.feature_names_in_, model.coef_[0], strict=True))
    assert (named["batch=b"], named["g7"]) == pytest.approx((9, 5), abs=1)
    coded = x.assign(**{f"batch={level}": x.batch == level for level in levels})[model.feature_names_in_]
    np.testing.assert_array_equal(model.predict(coded), model.predict(x))


def test_explicit_folds_mean_the_callers_rows(frames):
    x, y = frames
    expected = MultiLasso(cv=[(np.arange(90), np.arange(90, 140))]).fit(x[10:], y[10:]).cv_results_
    x.iloc[:10, 0] = np.nan
    is_test = np.arange(150) >= 100
    for cv in ([(np.arange(100), np.arange(100, 150))], [(~is_test, is_test)], PredefinedSplit(is_test - 1)):
        found = MultiLasso(cv=cv, missing_x="drop").fit(x, y).cv_results_
        assert found["error"] == pytest.approx(expected["error"])


def test_errors_use_the_estimators_own_names(frames):
    x, y = frames
    with pytest.raises(ValueError, match="give n_coefs"):
        JointRegressor().fit(x[:3], y[:3])
    with pytest.raises(ValueError, match='column "t2": has fewer than two'):
        JointRegressor(missing_y="em").fit(x, y.assign(t2=np.nan))


def test_score_leaves_out_missing_responses(frames):
    x, y = frames
    gappy = y.mask(np.random.default_rng(0).random(y.shape) < 0.2)
    search = GridSearchCV(JointRegressor(missing_y="em"), {"n_coefs": [0, 12, 1]}, cv=3).fit(x, gappy)
    assert search.best_params_ == {"n_coefs": 12}
    assert search.score(x, gappy) == pytest.approx(search.score(x, y), abs=0.05)


def test_keep_takes_a_mask(frames):
    x, y = frames
    for table in (x, x.to_numpy()):
        model = JointRegressor(n_coefs=0, keep=np.arange(40) == 7).fit(table, y)
        assert np.flatnonzero(model.coef_.any(axis=0)).tolist() == [7]


@pytest.mark.parametrize(("name", "value"), [("lambda_w", [0.1, 0.2]), ("n_coefs", 2.5), ("tol", "small")])
def test_a_value_of_the_wrong_type_is_named(frames, name, value):
    with pytest.raises(ValueError, match=f"{name} is .*, but must be"):
        JointRegressor(**{name: value}).fit(*frames)


def test_an_index_in_another_order_is_pointed_out(frames):
    x, y = frames
    with pytest.warns(regweave.FitWarning, match="same index in another order"):
        JointRegressor(n_coefs=3).fit(x, y[::-1])


def test_codes_for_missing_values_are_suspected_and_can_be_named(frames):
    x, y = frames
    is_gap = np.random.default_rng(0).random(y.shape) < 0.1
    with pytest.warns(regweave.FitWarning, match="-999 .* missing_codes"):
        JointRegressor(n_coefs=3).fit(x, y.mask(is_gap, -999))
    coded = JointRegressor(missing_codes=[-999], missing_y="em").fit(x, y.mask(is_gap, -999))
    np.testing.assert_array_equal(coded.coef_, JointRegressor(missing_y="em").fit(x, y.mask(is_gap)).coef_)


def test_covariates_are_joined_by_index_and_kept(frames):
    x, y = frames
    covariates = pd.DataFrame({"age": np.arange(150.0) % 17, "site": ["n", "s"] * 75})
    expected = JointRegressor(keep=["age", "site"]).fit(x.join(covariates), y).predict(x.join(covariates))
    model = JointRegressor().fit(x, y, covariates=covariates[::-1])
    np.testing.assert_allclose(model.predict(x, covariates=covariates), expected, atol=1e-9)


def test_groups_stay_whole_without_a_splitter(frames):
    x, y = (pd.concat([frame[start : start + 25]] * 6) for frame, start in zip(frames, (0, 50), strict=True))
    x, y = x.reset_index(drop=True), y.reset_index(drop=True)
    assert min(MultiLasso().fit(x, y).cv_results_["error"]) < 0.3
    with pytest.warns(regweave.FitWarning):
        assert min(MultiLasso().fit(x, y, groups=np.arange(150) % 25).cv_results_["error"]) > 0.8


def test_a_dated_series_is_sorted_and_its_intervals_widen(frames):
    walk = frames[1].cumsum().set_axis(pd.date_range("2021-03-01", periods=150))
    model = JointRegressor().fit_series(walk[::-1])
    np.testing.assert_array_equal(
        model.forecast(walk[::-1], 3), JointRegressor().fit_series(walk).forecast(walk, 3)
    )
    lower, upper = model.forecast_interval(walk, 3)
    assert "sorted" in model.notes_[0] and (np.diff(upper - lower, axis=0) > 0).all()


@pytest.mark.parametrize("storage", [np.float32, np.int8, np.uint8, sparse.csr_array, sparse.csc_matrix])
@pytest.mark.parametrize("estimator", [JointRegressor, regweave.BayesRegressor])
def test_every_storage_gives_the_model_of_doubles(frames, storage, estimator):
    x, y = np.clip(np.round(frames[0].to_numpy() + 0.8), 0, 2), frames[1]
    expected, model = estimator().fit(x, y), estimator().fit(storage(x), y)
    np.testing.assert_allclose(model.coef_, expected.coef_, atol=1e-12)
    np.testing.assert_allclose(model.predict(storage(x)), expected.predict(x), atol=1e-12)


@pytest.mark.parametrize("name", ["JointRegressor", "MRCE", "BayesRegressor"])
def test_hidden_factors_normal_scores_and_the_chosen_settings(frames, name):
    x, y = frames
    model = getattr(regweave, name)(hidden=1, normal_scores=True).fit(x, y + 100)
    assert model.loadings_.shape == (4, 1) and model.score(x, y + 100) > 0.3
    again = getattr(regweave, name)(normal_scores=True, **model.best_params_).fit(x, y + 100)
    np.testing.assert_array_equal(again.coef_, model.coef_)


def test_categorical_genotypes_stay_counts_as_released() -> None:
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.integers(0, 3, (80, 6))).add_prefix("m")
    y = x["m2"] + 0.1 * rng.normal(size=80)
    model = JointRegressor(1).fit(x.astype("category"), y)
    np.testing.assert_allclose(model.coef_, JointRegressor(1).fit(x, y).coef_)
    assert any("keep makes factors" in note for note in model.notes_)


def test_a_kept_categorical_of_numbers_is_a_factor(frames: tuple[pd.DataFrame, pd.DataFrame]) -> None:
    x, y = frames
    codes = pd.Series([1, 2, 3] * 50, name="batch")
    y = y.add(9.0 * (codes == 2), axis=0)
    expected = (
        JointRegressor(12).fit(x, y, covariates=codes.astype(str)).predict(x, covariates=codes.astype(str))
    )

    with pytest.warns(regweave.FitWarning, match=r'looks like a code.*astype\("category"\)'):
        JointRegressor(12).fit(x, y, covariates=codes)

    factor = codes.astype("category")
    for table, covariates in ((x.assign(batch=factor), None), (x, factor), (x, factor.rename(None))):
        keep = ["batch"] if covariates is None else None
        model = JointRegressor(12, keep=keep).fit(table, y, covariates=covariates)
        assert [name[-2:] for name in model.predictor_names_[-2:]] == ["=2", "=3"]
        np.testing.assert_allclose(model.predict(table, covariates=covariates), expected, atol=1e-9)

    # New rows may have the plain numbers.
    model = JointRegressor(12).fit(x, y, covariates=factor)
    np.testing.assert_allclose(model.predict(x, covariates=codes.astype(float)), expected, atol=1e-9)
