"""A fit without X, which gives the network of one table."""

import pickle
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import regweave

TRUE_EDGES = {("a", "b"), ("c", "d")}


@pytest.fixture
def table() -> pd.DataFrame:
    """Five columns, in which b follows a, and d follows c."""
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 5)), columns=list("abcde"))
    return noise.assign(b=noise["b"] + noise["a"], d=noise["d"] + noise["c"])


def edges(model: regweave.JointRegressor) -> set[tuple[str, str]]:
    found = model.edge_table()
    return set(zip(found["row"], found["column"], strict=True))


def test_one_table_gives_the_network_of_the_command(
    table: pd.DataFrame, command: Callable[[str], str], tmp_path: Path
) -> None:
    model = regweave.JointRegressor(stability=10).fit(None, table)
    assert edges(model) == TRUE_EDGES
    assert model.coef_.shape == (5, 0)

    table.to_csv(tmp_path / "y.csv", index=False)
    command("fit --y y.csv --out fit")
    np.testing.assert_allclose(regweave.load(tmp_path / "fit").precision_, model.precision_, atol=1e-6)


def test_the_network_predicts_some_columns_from_the_others(table: pd.DataFrame) -> None:
    model = pickle.loads(pickle.dumps(regweave.JointRegressor().fit(None, table)))
    filled = model.predict(None, y_known=table.assign(b=np.nan))
    assert np.abs(filled[:, 1] - table["a"]).mean() < 0.2

    with pytest.raises(ValueError, match="y_known is needed"):
        model.predict(None)


def test_covariates_remove_the_edges_that_a_batch_makes(table: pd.DataFrame) -> None:
    batches = pd.DataFrame({"batch": ["early", "late"] * 200})
    shifted = table.add(3.0 * (batches["batch"] == "late"), axis=0)
    assert edges(regweave.JointRegressor().fit(None, shifted)) > TRUE_EDGES

    model = regweave.JointRegressor().fit(None, shifted, covariates=batches[::-1])
    assert edges(model) == TRUE_EDGES
    np.testing.assert_allclose(model.predict(None, covariates=batches[:2])[:, 4], [0, 3], atol=0.3)


def test_what_needs_predictors_is_refused(table: pd.DataFrame) -> None:
    for estimator in (regweave.JointRegressor(n_coefs=3), regweave.BayesRegressor()):
        with pytest.raises(ValueError, match="needs predictors"):
            estimator.fit(None, table)
