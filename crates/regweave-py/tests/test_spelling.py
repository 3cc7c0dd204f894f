"""An option that is spelled as in the command or in R gets Python's name for it."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import pandas as pd
import pytest

from regweave import BayesRegressor, JointRegressor, MultiLasso, map_loci

Frames = tuple[pd.DataFrame, pd.DataFrame]


@pytest.mark.parametrize(
    ("kind", "name", "advice"),
    [
        (JointRegressor, "coefs", "use n_coefs"),
        (JointRegressor, "iterations", "use n_steps"),
        (JointRegressor, "max.iterations", "use max_iter"),
        (JointRegressor, "--lambda-w", "use lambda_w"),
        (MultiLasso, "folds", "use cv"),
        (MultiLasso, "threads", "use n_jobs"),
        (MultiLasso, "group", "use groups, an argument of fit"),
        (MultiLasso, "effects", "use n_effects, an argument of BayesRegressor"),
        (BayesRegressor, "no_background", "use background=False"),
        (BayesRegressor, "hiden", 'the nearest name is "hidden"'),
    ],
)
def test_a_class_and_set_params_name_the_parameter(kind: Any, name: str, advice: str) -> None:
    with pytest.raises(TypeError, match=f"{advice}$"):
        kind(**{name: 1})
    with pytest.raises(ValueError, match=f"{advice}$"):
        kind().set_params(**{name: 1})


def test_methods_and_mappings_name_the_argument(frames: Frames) -> None:
    x, y = frames
    with pytest.raises(TypeError, match="use random_state, an argument of MultiLasso"):
        MultiLasso().fit(x, y, seed=1)
    with pytest.raises(TypeError, match="use y_known"):
        MultiLasso().predict(x, y=y)
    with pytest.raises(TypeError, match="use learn_prior=False"):
        map_loci(x, y, no_prior=True)


@pytest.mark.parametrize(("subcommand", "function"), [("fit", JointRegressor), ("map", map_loci)])
def test_no_flag_of_the_command_is_left_to_a_guess(
    command: Callable[[str], str], subcommand: str, function: Any
) -> None:
    flags = re.findall(r"^ {6}--([a-z-]+)", command(f"{subcommand} --help"), re.MULTILINE)
    names = {flag.replace("-", "_") for flag in flags} - set(inspect.signature(function).parameters)
    assert len(names) > 20

    for name in names:
        with pytest.raises(TypeError, match="there is no option named") as caught:
            function(**{name: 1})
        assert "nearest" not in str(caught.value)
