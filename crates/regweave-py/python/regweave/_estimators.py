"""The estimators' parameters. Their defaults are read from the core."""

from collections.abc import Sequence
from textwrap import indent
from typing import Any, TypeVar

from ._base import Estimator
from ._convert import DEFAULTS
from ._findings import Findings
from ._spelling import checks_spelling

_CORE = DEFAULTS["options"]

_PENALTIES = """lambda_w, lambda_omega : float, optional
    The L1 penalties on the coefficients and on the network. Whichever is None is tuned."""

_EFFECTS = """n_effects : int, optional
    The most single effects of a response. By default the data decide.
n_edges : int, optional
    The most edges in the network. With 0, the responses are fitted independently.
background : bool
    Give each response a dense background of tiny effects. Without it, the model is SuSiE's.
effect_variance, noise_variance : float, optional
    Fixed variances, as shares of the response's variance. By default they are estimated.
lambda_omega : float, optional
    Report the graphical lasso of the residuals at this penalty. By default the extended BIC chooses edges."""

_SHARED = """normal_scores : bool
    Fit the normal scores of each response's ranks. coef_ is then in those, and predictions are in y's units.
hidden : int or "auto"
    The number of hidden factors in the residuals, beside the network.
keep : list of str or int, or a boolean mask, optional
    Columns of X that always stay in, outside any penalty or budget. A text column becomes a factor.
missing_codes : list of float, optional
    Numbers that stand for a missing value, in X or y. They are treated as NaN is.
missing_x : {"error", "drop", "mean"}
    What to do about NaN in X: refuse it, leave those rows out of the fit, or fill in training means.
missing_y : {"error", "em"}
    With "em", NaN in y is missing at random. MRCE, SCGGM and AMCR cannot do this.
stability : int
    The number of refits on half of the rows, for the tables' stability column.
standardize : bool
    Scale the columns, so that their units do not matter. Results are in the data's units either way.
cv : int, splitter or iterable of splits
    How tuning divides the rows. A number gives shuffled folds.
tol : float
    How close to a solution a solver must come before it stops.
max_iter : int
    Where a solver gives up, with a ConvergenceWarning.
random_state : int, RandomState or None
    Seeds the folds.
n_jobs : int, optional
    The number of threads, which never changes the result. None and -1 mean RAYON_NUM_THREADS, or else all
    the cores that the process may use.
verbose : bool
    Show progress on standard error.

Attributes
----------
coef_ : ndarray of shape (n_targets, n_features)
intercept_ : ndarray of shape (n_targets,)
precision_, partial_correlations_ : ndarray of shape (n_targets, n_targets)
loadings_ : ndarray of shape (n_targets, n_hidden)
best_params_, cv_results_ : dict
    What was chosen, and the tuning curve.
predictor_names_, response_names_ : list of str
status_ : str
notes_ : list of str
    What was assumed or left out while the tables were prepared.
n_iter_, n_features_in_ : int
feature_names_in_ : ndarray of shape (n_features,)
    The names of the columns of coef_. A factor has one for each level but its first."""

_Class = TypeVar("_Class", bound=type)


def _documented(cls: _Class) -> _Class:
    for key, text in (("{penalties}", _PENALTIES), ("{effects}", _EFFECTS), ("{shared}", _SHARED)):
        # Python 3.13 takes the indentation off docstrings, and earlier versions leave it.
        margin = "    " if f"    {key}" in (cls.__doc__ or "") else ""
        cls.__doc__ = (cls.__doc__ or "").replace(margin + key, indent(text, margin))
    return cls


@_documented
class JointRegressor(Estimator):
    """Chen and Gu's estimator: the Gaussian likelihood under budgets on the non-zeros of both matrices.

    Parameters
    ----------
    n_coefs : int, optional
        The most non-zero coefficients. If given, the fit runs to convergence; if not, it is tuned.
    n_edges : int, optional
        The most edges in the network. By default the extended BIC decides.
    lambda_w, lambda_omega : float, optional
        The penalties of the starting lasso and graphical lasso.
    threshold : float, optional
        How much a coefficient must improve the fit to be selected. By default it is tuned.
    n_steps : int, optional
        Stop after this many steps.
    step_w, step_omega : float, optional
        Fixed steps in place of the line search, as the paper prints the algorithm.
    resample : bool
        Give each step its own subset of the rows: the paper's Algorithm 3.
    {shared}
    """

    _method = "iht"

    @checks_spelling
    def __init__(
        self,
        n_coefs: int | None = None,
        n_edges: int | None = None,
        *,
        lambda_w: float | None = None,
        lambda_omega: float | None = None,
        threshold: float | None = None,
        n_steps: int | None = None,
        step_w: float | None = None,
        step_omega: float | None = None,
        resample: bool = _CORE["resample"],
        normal_scores: bool = _CORE["normal_scores"],
        hidden: int | str = _CORE["hidden"],
        keep: Sequence[str | int] | None = None,
        missing_codes: Sequence[float] | None = None,
        missing_x: str = "error",
        missing_y: str = "error",
        stability: int = _CORE["stability"],
        standardize: bool = _CORE["standardize"],
        cv: Any = _CORE["folds"]["random"],
        tol: float = _CORE["tolerance"],
        max_iter: int = _CORE["max_iterations"],
        random_state: Any = _CORE["seed"],
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._store(locals())


class _WithFindings(Findings, Estimator):
    @checks_spelling
    def __init__(
        self,
        *,
        n_effects: int | None = None,
        n_edges: int | None = None,
        background: bool = _CORE["background"],
        effect_variance: float | None = None,
        noise_variance: float | None = None,
        lambda_omega: float | None = None,
        normal_scores: bool = _CORE["normal_scores"],
        hidden: int | str = _CORE["hidden"],
        keep: Sequence[str | int] | None = None,
        missing_codes: Sequence[float] | None = None,
        missing_x: str = "error",
        missing_y: str = "error",
        stability: int = _CORE["stability"],
        standardize: bool = _CORE["standardize"],
        cv: Any = _CORE["folds"]["random"],
        tol: float = _CORE["tolerance"],
        max_iter: int = _CORE["max_iterations"],
        random_state: Any = _CORE["seed"],
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._store(locals())


@_documented
class BayesRegressor(_WithFindings):
    """A few single effects and a dense background for each response, tied by a sparse network.

    It says which predictors act on each response, and how sure that is: see `findings_table` and
    `inclusion_probabilities_`.

    Parameters
    ----------
    {effects}
    {shared}
    """

    _method = "bayes"


@_documented
class BlendRegressor(_WithFindings):
    """The average of BayesRegressor, JointRegressor, the lasso and ridge that predicts held-out rows best.

    Its findings are those of its BayesRegressor, which takes the parameters below. `members_` has each
    member's error and weight.

    Parameters
    ----------
    {effects}
    {shared}
    """

    _method = "blend"

    @property
    def members_(self) -> dict[str, dict[str, float]]:
        """Each member's cross-validated "error" and its "weight". Empty if there were too few rows."""
        members = self._fact("report").get("blend", {"members": []})["members"]
        return {member["name"]: {key: member[key] for key in ("error", "weight")} for member in members}


class _Penalized(Estimator):
    @checks_spelling
    def __init__(
        self,
        lambda_w: float | None = None,
        lambda_omega: float | None = None,
        *,
        normal_scores: bool = _CORE["normal_scores"],
        hidden: int | str = _CORE["hidden"],
        keep: Sequence[str | int] | None = None,
        missing_codes: Sequence[float] | None = None,
        missing_x: str = "error",
        missing_y: str = "error",
        stability: int = _CORE["stability"],
        standardize: bool = _CORE["standardize"],
        cv: Any = _CORE["folds"]["random"],
        tol: float = _CORE["tolerance"],
        max_iter: int = _CORE["max_iterations"],
        random_state: Any = _CORE["seed"],
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._store(locals())


@_documented
class MultiLasso(_Penalized):
    """A lasso for each response, then the graphical lasso of the residuals.

    Parameters
    ----------
    {penalties}
    {shared}
    """

    _method = "lasso"


@_documented
class MRCE(_Penalized):
    """Rothman, Levina and Zhu's estimator: the Gaussian likelihood with L1 penalties on both matrices.

    Parameters
    ----------
    {penalties}
    {shared}
    """

    _method = "mrce"


@_documented
class SCGGM(_Penalized):
    """Sohn and Kim's sparse conditional Gaussian graphical model, in which direct effects are sparse.

    Parameters
    ----------
    {penalties}
    {shared}
    """

    _method = "scggm"


@_documented
class AMCR(_Penalized):
    """An aMCR-style estimator: an adaptive lasso of each response on X and the other residuals.

    Parameters
    ----------
    {penalties}
    {shared}
    """

    _method = "amcr"
