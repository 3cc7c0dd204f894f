import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import regweave

ROOT = Path(__file__).parents[3]


@pytest.fixture
def frames():
    x, y = regweave.make_joint_regression(150, 40, 4, n_informative=3, random_state=0)
    return pd.DataFrame(x).add_prefix("g"), pd.DataFrame(y).add_prefix("t")


@pytest.fixture
def command(tmp_path):
    program = os.environ.get("REGWEAVE", ROOT / "target/release/regweave")
    return lambda line: (
        subprocess.run(
            [program, *line.split()], cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout
    )
