"""Sparse multivariate regression with a sparse residual network."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from ._base import load
    from ._datasets import make_joint_regression
    from ._estimators import AMCR, MRCE, SCGGM, BayesRegressor, BlendRegressor, JointRegressor, MultiLasso
    from ._map_result import MapResult
    from ._mapping import map_loci
    from ._warnings import FitWarning

__version__: str = _native.VERSION
__all__ = [
    "AMCR",
    "MRCE",
    "SCGGM",
    "BayesRegressor",
    "BlendRegressor",
    "FitWarning",
    "JointRegressor",
    "MapResult",
    "MultiLasso",
    "load",
    "make_joint_regression",
    "map_loci",
]


def _public(name: str) -> Any:
    """Imports the estimators on first use, so that the command does not wait a second for scikit-learn."""
    if name not in __all__:
        raise AttributeError(f"module 'regweave' has no attribute {name!r}")
    private = ("._base", "._datasets", "._estimators", "._mapping", "._warnings")
    modules = [import_module(module, __name__) for module in private]
    return globals().setdefault(name, next(vars(module)[name] for module in modules if name in vars(module)))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


# Type checkers would take this to allow any name.
if not TYPE_CHECKING:
    __getattr__ = _public
