"""X as the path of a genotype file, against the command and against the same numbers in memory."""

import io
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.model_selection import GroupKFold

from regweave import BayesRegressor, FitWarning, JointRegressor, MultiLasso, load, map_loci

Command = Callable[[str], str]
Study = tuple[Path, pd.DataFrame, pd.DataFrame, pd.DataFrame]
CALLS = {0: "0/0", 1: "0/1", 2: "1/1"}


def write_vcf(path: Path, genotypes: pd.DataFrame, alleles: str = "A\tG") -> Path:
    titles = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    lines = ["##fileformat=VCFv4.2", "\t".join([*titles, *map(str, genotypes.index)])]
    for name, counts in genotypes.items():
        calls = "\t".join(CALLS.get(count, "./.") for count in counts)
        lines.append(f"7\t{100 * int(name[1:]) + 100}\t{name}\t{alleles}\t.\t.\t.\tGT\t{calls}")
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture
def study(tmp_path: Path) -> Study:
    """A VCF, its genotypes, two traits and their covariates."""
    rng = np.random.default_rng(0)
    ids = pd.Index([f"s{i}" for i in range(120)], name="IID")
    x = pd.DataFrame(rng.binomial(2, 0.4, (120, 30)), index=ids).add_prefix("m")
    covariates = pd.DataFrame({"age": rng.normal(size=120), "site": ["north", "south"] * 60}, index=ids)
    y = pd.DataFrame({"a": 2 * x["m3"] + covariates["age"], "b": -2 * x["m20"]}) + rng.normal(size=(120, 2))
    return write_vcf(tmp_path / "x.vcf", x), x, y, covariates


def test_a_fit_and_its_findings_are_those_of_the_command(
    study: Study, command: Command, tmp_path: Path
) -> None:
    path, _, y, covariates = study
    y = y.sample(100, random_state=0).rename({"s1": "stranger"})
    y.to_csv(tmp_path / "y.csv")
    covariates.to_csv(tmp_path / "c.csv")
    command("fit --x x.vcf --y y.csv --covariates c.csv --method bayes --out fit")

    model = BayesRegressor().fit(path, y, covariates=covariates[::-1])
    assert any("which y lacks" in note for note in model.notes_)
    expected = pd.read_csv(tmp_path / "fit/findings.csv", dtype={"chromosome": str})
    assert list(expected["position"]) == [400, 2100]
    for copy in (model, load(tmp_path / "fit"), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_frame_equal(copy.findings_table(), expected)

    predicted = pd.read_csv(
        io.StringIO(command("predict --model fit --x x.vcf --covariates c.csv")), index_col=0
    )
    np.testing.assert_allclose(model.predict(str(path), covariates=covariates[::-1]), predicted)


@pytest.mark.parametrize("form", ["index", "column", "polars", "families"])
def test_ids_are_found_wherever_a_table_has_them(study: Study, form: str) -> None:
    path, x, y, covariates = study

    def in_form(frame: pd.DataFrame, seed: int) -> Any:
        frame = frame.sample(frac=1, random_state=seed)
        return {
            "index": frame,
            "column": frame.reset_index().assign(FID=0),
            "polars": pl.DataFrame(frame.reset_index(names="plant").to_dict("list")),
            "families": pd.concat({"family": frame}, names=["FID"]),
        }[form]

    given = {"y": in_form(y, 0), "covariates": in_form(covariates, 1)}
    expected = JointRegressor(2).fit(x, y, covariates=covariates)
    model = JointRegressor(2).fit(path, **given)
    np.testing.assert_allclose(model.coef_, expected.coef_, atol=1e-9)
    assert model.score(path, **given) == pytest.approx(expected.score(x, y, covariates=covariates))
    assert set(map_loci(path, **given).loci["predictor"]) == {"m3", "m20"}


def test_new_markers_are_matched_by_name_and_allele(study: Study, tmp_path: Path) -> None:
    _, every_marker, y, _ = study
    x = every_marker.iloc[:, 2:]
    model = JointRegressor(2).fit(write_vcf(tmp_path / "fewer.vcf", x), y)
    other = write_vcf(tmp_path / "other.vcf", 2 - every_marker, "G\tA")
    np.testing.assert_allclose(model.predict(other), model.predict(x))

    known = y.assign(a=np.nan)
    known.iloc[:20] = np.nan
    np.testing.assert_allclose(model.predict(other, known[:19:-1]), model.predict(x, known))


def test_folds_and_groups_mean_the_rows_of_y(study: Study) -> None:
    path, x, y, _ = study
    y = pd.concat([y[:2].rename(str.upper), y.sample(100, random_state=0)])
    groups = np.arange(len(y)) // 34
    splits = [(groups != group, groups == group) for group in range(3)]

    expected = MultiLasso(cv=GroupKFold(3)).fit(x.loc[y.index[2:]], y[2:], groups[2:]).cv_results_["error"]
    for model, given in ((MultiLasso(cv=GroupKFold(3)), groups), (MultiLasso(cv=splits), None)):
        assert model.fit(path, y, given).cv_results_["error"] == pytest.approx(expected, rel=1e-4)


def test_a_doubtful_pairing_is_never_silent(study: Study, tmp_path: Path) -> None:
    path, x, y, covariates = study
    expected = JointRegressor(2).fit(x, y, covariates=covariates).coef_
    model = JointRegressor(2)
    with pytest.warns(FitWarning, match="covariates has no ids"):
        model.fit(path, y[::-1], covariates=covariates[::-1].reset_index(drop=True))
    np.testing.assert_allclose(model.coef_, expected, atol=1e-9)
    with pytest.warns(FitWarning, match="y has no ids"):
        model.fit(path, y.to_numpy(), covariates=covariates[::-1])
    np.testing.assert_allclose(model.coef_, expected, atol=1e-9)
    with pytest.warns(FitWarning, match="20 samples of .* have no covariates"):
        assert len(model.predict(path, covariates=covariates[20:])) == 100

    numbered = write_vcf(tmp_path / "numbered.vcf", x.set_axis(range(1, 121)))
    with pytest.warns(FitWarning, match="has numbers and no name"):
        model.fit(numbered, y.reset_index(drop=True).drop(5))
    with pytest.raises(ValueError, match="120 samples but y has 100 rows"):
        model.fit(path, y.to_numpy()[:100])
    with pytest.raises(ValueError, match="shares no id") as caught:
        model.fit(path, y.rename(lambda name: f"other {name}"))
    assert "--" not in str(caught.value)
    with pytest.raises(TypeError, match="only X may be the path"):
        model.fit(path, "y.csv")
    with pytest.raises(FileNotFoundError):
        model.fit(tmp_path / "absent.vcf", y)


def test_a_missing_call_needs_missing_x(study: Study, tmp_path: Path) -> None:
    _, x, y, _ = study
    x = x.astype(float)
    x.iloc[6, 3] = np.nan
    path = write_vcf(tmp_path / "gappy.vcf", x)
    with pytest.raises(ValueError, match='gappy.vcf holds NaN at row 7.*"m3".*missing_x="mean"'):
        JointRegressor(2).fit(path, y)

    model = JointRegressor(2, missing_x="mean")
    np.testing.assert_allclose(model.fit(path, y).predict(path), model.fit(x, y).predict(x), atol=1e-6)
