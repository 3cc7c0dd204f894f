"""What the plots of loci draw, against the tables and the data."""

import io
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.text import Text
from scipy.stats import chi2

from regweave import BayesRegressor, MapResult, load, map_loci

Study = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]

# matplotlib would fail to parse this as a formula.
ODD = r"_$\no{such$"
LENGTH = 50_000_000


@pytest.fixture(autouse=True)
def close_figures() -> Iterator[None]:
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def study() -> Study:
    """Four chromosomes of 50 linked markers. Two traits have one cause each, and a third has none."""
    rng = np.random.default_rng(0)
    haplotypes = np.cumsum(rng.random((2, 300, 4, 50)) < np.r_[0.5, [0.05] * 49], axis=3) % 2
    x = pd.DataFrame(haplotypes.sum(axis=0).reshape(300, 200)).add_prefix("m")
    x = x.rename(columns={"m170": ODD + "m"})
    positions = np.tile(np.arange(1, 51) * LENGTH // 50, 4)
    markers = pd.DataFrame(
        {"chromosome": np.repeat(["chr1", "chr2", "chr3", ODD], 50), "position": positions}
    )
    y = pd.DataFrame({"height": x["m30"], ODD: -2 * x[ODD + "m"], "noise": 0}) + rng.normal(size=(300, 3))
    return x, y, markers


@pytest.fixture(scope="module")
def scan(study: Study) -> MapResult:
    x, y, markers = study
    return pickle.loads(pickle.dumps(map_loci(x, y, markers=markers, max_p=1)))


def drawn(ax: Axes, layer: int) -> np.ndarray:
    return np.asarray(ax.collections[layer].get_offsets())


def texts(ax: Axes) -> set[str]:
    """All that is written on the figure, once it has been rendered."""
    ax.figure.savefig(io.BytesIO())
    return {text.get_text() for text in ax.figure.findobj(Text)}


def places(table: pd.DataFrame) -> np.ndarray:
    """Where the rows of a table belong in a Manhattan plot."""
    before = table["chromosome"].map({"chr1": 0, "chr2": 1, "chr3": 2, ODD: 3}).astype(int)
    return np.c_[before * LENGTH + table["position"], -np.log10(table["p"])]


def assert_same_points(found: np.ndarray, expected: np.ndarray) -> None:
    np.testing.assert_allclose(sorted(found.tolist()), sorted(expected.tolist()), atol=1e-6)


def test_a_manhattan_plot_has_the_tests_and_names_the_loci(scan: MapResult) -> None:
    one = scan.plot_manhattan(ODD)
    assert_same_points(drawn(one, 0), places(scan.associations.query("response == @ODD")))
    assert_same_points(drawn(one, 1), places(scan.loci.query("response == @ODD")))
    assert {ODD, ODD + "m", "1", "3", "Chromosome"} <= texts(one)

    whole = scan.plot_manhattan()
    assert_same_points(drawn(whole, 1), places(scan.loci))
    assert drawn(whole, 0)[:, 1].max() == pytest.approx(-np.log10(scan.associations["p"].min()))
    assert {"height", ODD} <= {text.get_text() for text in whole.texts}


def test_markers_without_positions_are_drawn_in_their_order(study: Study) -> None:
    x, y, _ = study
    found = map_loci(x, y)
    tests = found.associations.query("response == 'height'")
    expected = np.c_[x.columns.get_indexer(tests["predictor"]) + 1, -np.log10(tests["p"])]
    assert_same_points(drawn(found.plot_manhattan("height"), 0), expected)
    assert drawn(found.plot_locus("height"), 2)[0, 0] == 31


@pytest.mark.parametrize("response", [None, "noise", ODD])
def test_a_qq_plot_has_the_quantiles_and_the_inflation(scan: MapResult, response: str | None) -> None:
    tests = scan.associations if response is None else scan.associations.query("response == @response")
    ax = scan.plot_qq(response)
    expected, observed = drawn(ax, 0).T
    np.testing.assert_allclose(observed[0], -np.log10(tests["p"].min()), rtol=0.03)
    np.testing.assert_allclose(expected[0], np.log10(2 * len(tests)), atol=0.5)

    (key,) = (text for text in texts(ax) if " = " in text)
    assert key.startswith(response or "All responses")
    inflation = chi2.isf(tests["p"].median(), 1) / chi2.median(1)
    assert float(key.split(" = ")[1]) == pytest.approx(inflation, rel=0.05)


def test_a_map_has_each_locus_in_the_row_of_its_response(scan: MapResult) -> None:
    ax = scan.plot_map()
    names = [label.get_text() for label in ax.get_yticklabels()]
    expected = np.c_[places(scan.loci)[:, 0], scan.loci["response"].map(names.index).astype(int)]
    assert_same_points(np.r_[drawn(ax, 0), drawn(ax, 1)], expected)
    assert ODD in texts(ax)


def assert_shows_set(ax: Axes, study: Study, members: pd.DataFrame, lead: str, at: pd.Series) -> None:
    """`at` is where each predictor belongs."""
    x, y, _ = study
    response = members["response"].iloc[0]
    assert sorted(drawn(ax, 1)[:, 0]) == sorted(at[members["predictor"]])
    assert drawn(ax, 2)[0, 0] == at[lead]
    assert {f"{response} at {lead}", response, lead} <= texts(ax)

    names = pd.Series(at.index, index=at)[drawn(ax, 0)[:, 0]]
    fifths = (5 * x[names].corrwith(x[lead]) ** 2).astype(int).clip(upper=4)
    keys = [to_hex(line.get_color()) for line in ax.get_legend().get_lines()[2:]]
    assert [keys.index(to_hex(color)) for color in ax.collections[0].get_facecolors()] == list(fifths)

    boxes = ax.figure.axes[1]
    groups = y[response].groupby(x[lead])
    corners = [box.get_path().vertices[:, 1] for box in boxes.patches]
    np.testing.assert_allclose([own.min() for own in corners], groups.quantile(0.25))
    np.testing.assert_allclose([own.max() for own in corners], groups.quantile(0.75))
    assert [int(label.get_text().split("n=")[1]) for label in boxes.get_xticklabels()] == list(groups.size())


def test_a_locus_is_chosen_by_its_row_or_its_response(scan: MapResult, study: Study) -> None:
    x, _, markers = study
    row = scan.loci.query("response == @ODD")["p"].idxmin()
    locus = scan.loci.loc[row]
    at = markers.set_index(x.columns).query("chromosome == @ODD")["position"]
    for choice in (row, ODD, None):
        ax = scan.plot_locus(choice)
        assert_shows_set(ax, study, scan.findings.query("response == @ODD and set == 1"), ODD + "m", at)
        assert drawn(ax, 2)[0, 1] == pytest.approx(-np.log10(locus["p"]), rel=1e-3)
    assert ax.xaxis.get_major_formatter()(21_500_000) == "21.5"

    _, own = pyplot.subplots()
    assert scan.plot_locus("height", ax=own) is own and own.get_title("left") == "height at m30"


def test_windows_show_where_the_responses_lie(study: Study) -> None:
    x, _, markers = study
    causes = np.arange(0, 140, 2)
    y = x.iloc[:, causes].add_prefix("of ") + np.random.default_rng(1).normal(size=(300, len(causes)))
    genes = markers.iloc[causes].set_index(y.columns)
    found = map_loci(x, y, markers=markers, window="3Mb", positions=genes, cleaning=False)

    ax = found.plot_map()
    sites = places(genes.loc[found.loci["response"]].assign(p=1))[:, 0]
    assert_same_points(np.r_[drawn(ax, 0), drawn(ax, 1)], np.c_[places(found.loci)[:, 0], sites])
    assert found.plot_locus("of m30").lines[0].get_xdata()[0] == 31_000_000

    observed = drawn(found.plot_qq(), 0)[:, 1]
    np.testing.assert_allclose(observed, -np.log10(found.responses["p"].sort_values()))
    with pytest.raises(ValueError, match="leave responses out"):
        found.plot_qq("of m30")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("noise", "no locus was found for 'noise'"),
        ("hight", "no response named"),
        (99, "no row 99"),
        (-1, "row"),
    ],
)
def test_a_locus_that_is_not_there_is_an_error(scan: MapResult, choice: Any, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        scan.plot_locus(choice)


def test_a_mapping_without_loci_still_plots(study: Study) -> None:
    x, y, markers = study
    found = map_loci(x, y["noise"], markers=markers, max_p=1e-9)
    assert len(drawn(found.plot_manhattan(), 0)) == 0
    assert "There is no locus to show." in texts(found.plot_map())


def test_a_fit_draws_its_sets_and_says_what_a_loaded_model_lacks(study: Study, tmp_path: Any) -> None:
    x, y, _ = study
    model = pickle.loads(pickle.dumps(BayesRegressor().fit(x, y)))
    table = model.findings_table()
    at = pd.Series(np.arange(1, 201), index=x.columns)
    for row in (0, len(table) - 1):
        members = table.merge(table.loc[[row], ["response", "set"]])
        assert_shows_set(model.plot_locus(row), study, members, members["predictor"][0], at)

    model.save(tmp_path)
    loaded = load(tmp_path)
    ax = loaded.plot_probabilities()
    assert_same_points(drawn(ax, 1), np.c_[at[table["predictor"]], table["probability"]])
    assert {"height: m30", f"{ODD}: {ODD}m"} <= texts(ax)
    assert {"height", ODD} <= texts(loaded.plot_map())
    with pytest.raises(ValueError, match="needs the training rows"):
        loaded.plot_locus()


def test_a_fit_of_a_genotype_file_runs_along_the_genome(command: Any, tmp_path: Any) -> None:
    command("simulate --study --rows 300 --predictors 500 --out .")
    y = pd.read_csv(tmp_path / "traits.csv", index_col="id").iloc[:, :3]
    model = BayesRegressor(missing_x="mean", missing_y="em").fit(tmp_path / "genotypes.bed", y)

    markers = pd.read_csv(tmp_path / "genotypes.bim", sep=r"\s+", header=None, dtype={0: str})
    # A model knows the places of the markers that have a coefficient or a probability.
    is_known = (model.coef_ != 0).any(axis=0) | model.inclusion_probabilities_.any(axis=0)
    ends = markers[markers[1].isin(model.feature_names_in_[is_known])].groupby(0, sort=False)[3].max()
    table = model.findings_table()
    along = table["chromosome"].map(ends.cumsum() - ends) + table["position"]
    assert len(table) > 0 and len(ends) > 1
    assert_same_points(drawn(model.plot_probabilities(), 1), np.c_[along, table["probability"]])
