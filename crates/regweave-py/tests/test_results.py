import re
from pathlib import Path

import numpy as np
import pytest

from regweave import JointRegressor

ROOT = Path(__file__).parents[3]


def test_tables_graph_and_plots_show_the_same_model(frames):
    x, y = frames
    model = JointRegressor(stability=4).fit(x, y.rename(columns={"t0": r"$\broken{$"}))
    table, edges, graph = model.coefficient_table(), model.edge_table(), model.to_networkx()
    assert len(table) == np.count_nonzero(model.coef_) == model.best_params_["n_coefs"]
    first = table.iloc[0]
    assert (
        model.coef_[model.response_names_.index(first.response), list(x).index(first.predictor)]
        == first.value
    )
    scales = np.sqrt(np.diag(model.precision_))
    np.testing.assert_allclose(
        model.partial_correlations_, 2 * np.eye(4) - model.precision_ / np.outer(scales, scales)
    )
    assert len(graph) == 4 and len(graph.edges) == len(edges) > 0
    assert graph.edges[edges.row[0], edges.column[0]]["stability"] == edges.stability[0]
    for ax in (model.plot_network(), model.plot_tuning()):
        ax.figure.canvas.draw()
        assert ax.collections


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    (tmp_path / "experiments").symlink_to(ROOT / "experiments")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert examples
    exec("\n".join(examples), {})
