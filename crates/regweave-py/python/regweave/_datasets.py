"""Simulated problems."""

from typing import Any

import numpy as np

from . import _native
from ._convert import DEFAULTS, Matrix, seed, to_json

_RECIPE = DEFAULTS["recipe"]


def make_joint_regression(
    n_samples: int = _RECIPE["rows"],
    n_features: int = _RECIPE["predictors"],
    n_targets: int = _RECIPE["responses"],
    *,
    n_informative: int = _RECIPE["coefs_per_response"],
    graph: str = _RECIPE["graph"],
    return_truth: bool = False,
    random_state: Any = None,
    **recipe: float,
) -> tuple[Matrix, ...]:
    """Simulate Y = XW + E with a sparse W and a sparse precision matrix of E.

    Parameters
    ----------
    n_samples, n_features, n_targets : int
        The sizes.
    n_informative : int
        The non-zero coefficients of each response.
    graph : {"hub", "band", "scale-free"}
        The residual network.
    return_truth : bool, default=False
        Return the true coefficients and precision matrix too.
    random_state : int, RandomState or None
        With a number, the data is that of `regweave simulate --seed`.
    **recipe
        Other constants of the generator, such as `correlation`, `min_coef` or `noise_variance`.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    Y : ndarray of shape (n_samples, n_targets)
    coef : ndarray of shape (n_targets, n_features)
        Only with `return_truth`.
    precision : ndarray of shape (n_targets, n_targets)
        Only with `return_truth`.
    """
    sizes = {"rows": n_samples, "predictors": n_features, "responses": n_targets}
    settings = {**recipe, **sizes, "coefs_per_response": n_informative, "graph": graph}
    x, y, entries, precision = _native.simulate(to_json(settings), seed(random_state))
    if not return_truth:
        return x, y
    coef = np.zeros((n_targets, n_features))
    for predictor, response, value in entries:
        coef[response, predictor] = value
    return x, y, coef, precision
