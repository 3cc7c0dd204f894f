"""map_loci, against the command and against planted causes."""

import signal
import threading

import numpy as np
import pandas as pd
import pytest

from regweave import FitWarning, map_loci


@pytest.fixture
def study():
    """Genotypes, their places, and two traits that have one cause each."""
    rng = np.random.default_rng(0)
    ids = [f"s{i}" for i in range(300)]
    x = pd.DataFrame(rng.binomial(2, 0.3, (300, 200)), index=ids).add_prefix("m")
    markers = pd.DataFrame({"chromosome": np.repeat([1, 2, 3, 4], 50), "position": np.tile(range(1, 51), 4)})
    y = pd.DataFrame({"height": x["m30"], "weight": -x["m170"]}) + rng.normal(size=(300, 2))
    return x, y, markers


def leads(result):
    strongest = result.loci.groupby("response").head(1)
    return list(zip(strongest["response"], strongest["predictor"], strict=True))


def test_paths_give_the_tables_of_the_command(command, tmp_path):
    command("simulate --study --rows 300 --predictors 500 --out .")
    command("map --x genotypes.bed --y traits.csv --covariates covariates.csv --max-p 0.01 --out map")
    x, y, covariates = (tmp_path / name for name in ("genotypes.bed", "traits.csv", "covariates.csv"))
    result = map_loci(x, str(y), covariates=covariates, max_p=0.01)

    def read(path, **options):
        return pd.read_csv(path, dtype={"chromosome": str}, **options)

    tests = read(tmp_path / "map/associations.tsv.gz", sep="\t").rename(columns={"#response": "response"})
    pd.testing.assert_frame_equal(result.associations, tests)
    pd.testing.assert_frame_equal(result.findings, read(tmp_path / "map/findings.csv"))
    pd.testing.assert_frame_equal(result.loci, read(tmp_path / "map/loci.csv"), check_dtype=False)
    assert len(result.loci) > 0
    assert "the background was the kinship" in result.notes[-1]

    # Frames pair with the file by their index, in any order and either way round.
    frames = [read(path, index_col="id").iloc[::-1] for path in (y, covariates)]
    from_frames = map_loci(x, frames[0].T, covariates=frames[1], max_p=0.01)
    pd.testing.assert_frame_equal(from_frames.loci, result.loci)


def test_tables_find_the_planted_causes_at_their_places(study):
    x, y, markers = study
    result = map_loci(x, y.iloc[::-1], markers=markers, normal_scores=False)
    assert leads(result) == [("height", "m30"), ("weight", "m170")]

    weight = result.loci[result.loci["response"] == "weight"].iloc[0]
    assert (weight["chromosome"], weight["position"]) == ("4", 21)
    assert weight["effect"] == pytest.approx(-1, abs=0.3)
    assert leads(map_loci(x, y, markers=markers, region="chr4", responses="weight")) == [("weight", "m170")]


def test_a_frame_that_was_sorted_pairs_with_one_that_counts_its_rows(study):
    x, y = (frame.reset_index(drop=True) for frame in study[:2])
    assert leads(map_loci(x, y.sort_values("height")[5:])) == [("height", "m30"), ("weight", "m170")]


@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64])
def test_arrays_pair_in_order_and_have_no_positions(study, dtype):
    x, y, _ = study
    result = map_loci(x.to_numpy(dtype), y.to_numpy())
    assert leads(result) == [("y1", "x31"), ("y2", "x171")]
    assert result.loci["position"].isna().all()


def test_a_sample_that_lacks_a_covariate_is_dropped(study):
    x, y, markers = study
    covariates = pd.DataFrame({"site": ["a", "b", None] * 100}, index=x.index)
    result = map_loci(x, y, covariates=covariates, markers=markers)
    assert set(result.associations["rows"]) == {200}
    assert "covariates: dropped 100 of its rows for missing values" in result.notes


def test_bad_requests_are_refused_by_name(study, tmp_path):
    x, y, markers = study
    for options, message in [
        ({"fdr": 2}, "fdr must be from 0 to 1"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"region": "1:9-5"}, "22:1000-2000"),
        ({"region": "9", "markers": markers}, "no markers on the region's chromosome"),
        ({"markers": markers[1:]}, "markers has 199 rows"),
        ({"covariates": y.rename(index=lambda id: id + "b")}, "shares no id"),
    ]:
        with pytest.raises(ValueError, match=message):
            map_loci(x, y, **options)
    with pytest.raises(FileNotFoundError):
        map_loci(tmp_path / "absent.vcf", y)


@pytest.fixture
def genes(study):
    """Genotypes a kilobase apart, and 40 genes. Every second gene has a cause at its own position."""
    x, _, markers = study
    markers = markers.assign(position=1000 * markers["position"])
    positions = markers[2::5].set_axis([f"g{i}" for i in range(40)])
    noise = np.random.default_rng(1).normal(size=(300, 40))
    y = (x.iloc[:, 2::5] * np.tile([1, 0], 20) + noise).set_axis(positions.index, axis=1)
    return x, y, markers, positions


def test_a_window_finds_the_genes_that_have_a_cause(genes, tmp_path):
    x, y, markers, positions = genes
    result = map_loci(x, y, markers=markers, window="2kb", positions=positions[::-1], fdr=0.001)
    responses = result.responses
    assert list(responses["response"][responses["q"] <= 0.001]) == list(y.columns[::2])
    assert list(responses["position"]) == list(positions["position"])
    assert set(responses["markers"]) == {5}
    assert leads(result) == [(f"g{i}", f"m{2 + 5 * i}") for i in range(0, 40, 2)]
    assert list(result.weights.columns) == ["distance", "weight", "share"]

    positions.to_csv(tmp_path / "genes.csv")
    for same in (tmp_path / "genes.csv", positions.reset_index().to_dict("list")):
        again = map_loci(x, y, markers=markers, window=2000, positions=same, fdr=0.001)
        pd.testing.assert_frame_equal(again.responses, responses)


def test_both_gains_can_be_turned_off_and_a_scan_has_neither_table(genes):
    x, y, markers, positions = genes
    plain = map_loci(
        x, y, markers=markers, window=2000, positions=positions, learn_prior=False, cleaning=False
    )
    assert plain.weights.empty
    assert plain.responses["noise_removed"].isna().all()

    scan = map_loci(x, y, markers=markers, responses="g0")
    assert (scan.responses, scan.weights) == (None, None)


def test_messages_name_arguments_and_not_flags(genes):
    x, y, markers, positions = genes
    for options, message in [
        ({"window": "1cM"}, "window is .* but must be a length"),
        ({"window": "2kb"}, "with the argument positions"),
        ({"positions": positions}, "set window"),
        ({"cleaning": False}, "cleaning has no meaning"),
        (
            {"window": "2kb", "positions": positions.assign(position=0.5)},
            'positions, row 1, column "position"',
        ),
        ({"covariates": y.rename(index=lambda id: id + "b")}, "set by_position"),
    ]:
        with pytest.raises(ValueError, match=message) as caught:
            map_loci(x, y, markers=markers, **options)
        assert "--" not in str(caught.value)


def test_ctrl_c_stops_a_long_scan(capsys):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 3, (1000, 2000), np.int8)
    markers = {"chromosome": np.arange(2000) // 4, "position": np.arange(2000)}
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            map_loci(x, rng.normal(size=(1000, 200)), markers=markers, n_jobs=1, verbose=True)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    shown = capsys.readouterr().err
    assert "% done" in shown
    assert "100% done" not in shown


@pytest.mark.filterwarnings("error")
def test_numbered_covariates_become_factors_as_the_warning_advises(study, tmp_path) -> None:
    x, y, markers = study
    codes = pd.DataFrame({"batch": np.arange(300) % 4 + 1}, index=x.index)
    y = y.add(3 * (codes["batch"] == 2), axis=0)
    codes.to_csv(tmp_path / "covariates.csv", index_label="id")
    expected = map_loci(x, y, markers=markers, covariates=codes.astype("category")).loci

    for covariates in (tmp_path / "covariates.csv", codes):
        with pytest.warns(FitWarning, match="pass it to the argument factors"):
            map_loci(x, y, markers=markers, covariates=covariates)
        found = map_loci(x, y, markers=markers, covariates=covariates, factors="batch")
        pd.testing.assert_frame_equal(found.loci, expected)
        with pytest.raises(ValueError, match="bach"):
            map_loci(x, y, covariates=covariates, factors="bach")

    with pytest.raises(ValueError, match="factors names covariates, and there are none"):
        map_loci(x, y, factors="batch")
