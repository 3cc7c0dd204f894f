"""Tests on tiny repositories and files that each test makes. None of them uses the network."""

import gzip
import hashlib
import io
import subprocess
import tarfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import fetch_data
import formats
import numpy as np
import pandas as pd
import pins
import pytest
import rdata
import recipes
from sources import FetchError, Package, Source, download, read_from_clone


def git(folder: Path, *arguments: str) -> str:
    settings = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", "-C", str(folder), *settings, *arguments], text=True).strip()


def commit(clone: Path, contents: bytes) -> Source:
    """Commits one file to a repository, which is created if need be, and returns its pin."""
    clone.mkdir(parents=True, exist_ok=True)
    (clone / "data.bin").write_bytes(contents)
    git(clone, "init", "--quiet")
    git(clone, "add", "data.bin")
    git(clone, "commit", "--quiet", "--message", "Add data")
    checksum = hashlib.sha256(contents).hexdigest()
    return Source(f"owner/{clone.name}", git(clone, "rev-parse", "HEAD"), "data.bin", checksum)


def r_file(objects: dict[str, object]) -> bytes:
    unparsed = io.BytesIO()
    converted = rdata.conversion.convert_python_to_r_data(objects, file_type="rda")
    rdata.unparser.unparse_fileobj(unparsed, converted, file_type="rda")
    return unparsed.getvalue()


def tar_file(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:xz") as archive:
        for name, contents in files.items():
            member = tarfile.TarInfo(f"./{name}")
            member.size = len(contents)
            archive.addfile(member, io.BytesIO(contents))
    return packed.getvalue()


def lines(gzipped: bytes) -> list[str]:
    return gzip.decompress(gzipped).decode().splitlines()


@pytest.fixture
def source(tmp_path: Path) -> Source:
    """A tiny stand-in for the source of `tecator`, in the clone `tmp_path/meat`."""
    objects: dict[str, object] = {
        "absorp": np.array([[1 / 3, 2.0], [3.0, 4.0]]),
        "endpoints": np.array([[5.0], [6.5]]),
    }
    return commit(tmp_path / "meat", r_file(objects))


def test_a_clone_is_read_at_the_pinned_commit(tmp_path: Path) -> None:
    pinned = commit(tmp_path / "work" / "meat", b"\x00old\r\n")
    commit(tmp_path / "work" / "meat", b"new")
    git(tmp_path, "clone", "--quiet", "--bare", "work/meat")
    assert read_from_clone(pinned, tmp_path / "work") == b"\x00old\r\n"
    assert read_from_clone(pinned, tmp_path) == b"\x00old\r\n"


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("repository", "owner/absent", "git clone https://github.com/owner/absent"),
        ("commit", "1" * 40, "data.bin of owner/meat at 11111111 .* must hold that commit"),
        ("path", "absent.bin", "cannot read absent.bin of owner/meat"),
        ("sha256", "0" * 64, "data.bin of owner/meat .* has the SHA-256 .* should have 0000"),
    ],
)
def test_a_clone_that_does_not_match_is_an_error(
    tmp_path: Path, source: Source, field: str, value: str, message: str
) -> None:
    with pytest.raises(FetchError, match=message):
        read_from_clone(replace(source, **{field: value}), tmp_path)


def test_a_missing_git_is_an_error(tmp_path: Path, source: Source, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FetchError, match="data.bin .* cannot run git"):
        read_from_clone(source, tmp_path)


def test_a_download_is_verified(tmp_path: Path) -> None:
    source = Source("owner/name", "1" * 40, "a #1.txt", hashlib.sha256(b"right").hexdigest())
    served = tmp_path / source.repository / source.commit / source.path
    with pytest.raises(FetchError, match="cannot download .*/owner/name/1+/a%20%231.txt: "):
        download(source, tmp_path.as_uri())
    served.parent.mkdir(parents=True)
    served.write_bytes(b"wrong")
    with pytest.raises(FetchError, match="a #1.txt .* has the SHA-256"):
        download(source, tmp_path.as_uri())
    served.write_bytes(b"right")
    assert download(source, tmp_path.as_uri()) == b"right"


def test_a_package_is_read_from_a_server_or_a_folder_and_verified(tmp_path: Path) -> None:
    package = Package("name", "1+dfsg-4", "pool/n", hashlib.sha256(b"right").hexdigest())
    folder = tmp_path / "pool/n"
    folder.mkdir(parents=True)
    with pytest.raises(FetchError, match=r"apt-get download name=1\+dfsg-4"):
        read_from_clone(package, folder)
    for read in (partial(download, server=tmp_path.as_uri()), partial(read_from_clone, clones=folder)):
        (folder / "name_1+dfsg-4_all.deb").write_bytes(b"wrong")
        with pytest.raises(FetchError, match="all.deb has the SHA-256"):
            read(package)
        (folder / "name_1+dfsg-4_all.deb").write_bytes(b"right")
        assert read(package) == b"right"


def test_geuvadis_is_unpacked_and_its_covariates_get_short_names() -> None:
    names = ["genotypes.chr22.vcf.gz", "genes.50percent.chr22.bed.gz"]
    kept = {name + suffix: (name + suffix).encode() for name in names for suffix in ("", ".tbi")}
    others = {"genes.covariates.pc50.txt.gz": gzip.compress(b"id a/b\n/long/path/PC1 2\n"), "unused": b""}
    data = tar_file({"usr/share/doc/qtltools/examples/examples.tar.xz": tar_file(kept | others)})
    package = b"!<arch>\n" + b"%-48s%-10d`\nodd\n" % (b"control.tar.xz", 3)
    package += b"%-48s%-10d`\n%s" % (b"data.tar.xz", len(data), data)
    assert recipes.geuvadis(lambda _: package) == kept | {"covariates.txt": b"id a/b\nPC1 2\n"}


def test_a_phenotype_bed_is_sorted_and_counts_its_starts_from_zero() -> None:
    genes = pd.DataFrame({"chromosome": [10, 2], "start": [5, 90], "end": [9, 40]}, index=["A", "B"])
    text = recipes.phenotype_bed(genes, np.array([[0.5, 1 / 3]]), ["s1"])
    assert text == b"#chr\tstart\tend\tgene\ts1\n2\t89\t90\tB\t0.33333\n10\t4\t5\tA\t0.5\n"


def test_a_failed_set_does_not_stop_the_next(
    tmp_path: Path, source: Source, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    monkeypatch.setattr(pins, "TECATOR", source)
    out = tmp_path / "out"
    assert fetch_data.main(["--out", str(out), "--clones", str(tmp_path), "yeast", "tecator"]) == 1
    assert "error: yeast: cannot read data/yeast.RData of cran/spls" in capsys.readouterr().err
    assert sorted(path.name for path in out.rglob("*")) == ["tecator", "x.csv.gz", "y.csv.gz"]
    assert lines((out / "tecator/x.csv.gz").read_bytes()) == ["id,x1,x2", "s1,0.3333333,2", "s2,3,4"]
    assert lines((out / "tecator/y.csv.gz").read_bytes()) == ["id,y1", "s1,5", "s2,6.5"]


def test_without_clones_the_sources_are_downloaded(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    contents = b"@relation r\n@data\n% A comment\n" + ",".join(map(str, range(18))).encode() + b"\n"
    source = replace(pins.OES10, sha256=hashlib.sha256(contents).hexdigest())
    served = tmp_path / source.repository / source.commit / source.path
    served.parent.mkdir(parents=True)
    served.write_bytes(contents)
    monkeypatch.setattr(pins, "OES10", source)
    monkeypatch.setattr(fetch_data, "download", partial(download, server=tmp_path.as_uri()))
    assert fetch_data.main(["--out", str(tmp_path), "oes10"]) == 0
    assert lines((tmp_path / "oes10/x.csv.gz").read_bytes()) == ["id,x1,x2", "s1,0,1"]


@pytest.mark.parametrize(
    ("clones", "name", "message"),
    [(".", "yest", "no set named 'yest'; the sets are gbm, yeast"), ("absent", "yeast", "is not a folder")],
)
def test_bad_arguments_are_refused(
    tmp_path: Path, capsys: pytest.CaptureFixture[str], clones: str, name: str, message: str
) -> None:
    with pytest.raises(SystemExit):
        fetch_data.main(["--out", str(tmp_path), "--clones", str(tmp_path / clones), name])
    assert message in capsys.readouterr().err


def test_a_failed_write_keeps_the_old_files(tmp_path: Path) -> None:
    fetch_data.write_set(tmp_path, {"x.csv": b"old"})
    with pytest.raises(FetchError, match="cannot write .*y.csv: No such file"):
        fetch_data.write_set(tmp_path, {"x.csv": b"new", "absent/y.csv": b"new"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"x.csv": b"old"}
    fetch_data.write_set(tmp_path, {"x.csv": b"new"})
    assert (tmp_path / "x.csv").read_bytes() == b"new"


def test_mirna_tables_are_matched_by_name_and_z_scores_are_restored() -> None:
    scfa = pd.DataFrame({"miR-9": [5.0, 7.0], "miR-9*": [10.0, 20.0]}, index=["TCGA.02.0001", "TCGA.02.0002"])
    sure = pd.DataFrame({"miR.9.": [0.0, 4.0], "miR.9": [0.0, 3.0]}, index=["TCGA-02-0002", "TCGA-02-0003"])
    z_scores = pd.DataFrame(
        {"miR-9": [-1.0, 1.0, 9.0, 2.0, 9.0], "miR-9*": [-1.0, 1.0, 9.0, 0.0, 9.0]},
        index=[f'"TCGA-02-000{sample}"' for sample in ("1-01A", "2-01A", "3-01A", "4-01A", "4-01B")],
    )
    merged = recipes.merge_mirna(scfa, sure, z_scores)
    assert list(merged.index) == [f"TCGA-02-000{patient}" for patient in "1234"]
    assert merged.to_dict("list") == {"miR-9": [5, 7, 3, 8], "miR-9*": [10, 20, 4, 15]}


def test_arabidopsis_drops_unmeasured_lines_before_it_fills_markers() -> None:
    cross = {
        "geno": {"1": {"data": np.array([[1.0], [2.0], [np.nan], [2.0]])}},
        "pheno": np.array([[0.0], [np.e - 1], [0.0], [np.nan]]),
    }
    files = recipes.arabidopsis(lambda _: r_file({"multitrait": cross}))
    assert lines(files["x.csv.gz"]) == ["id,x1", "s1,0", "s2,1", "s3,0.5"]
    assert lines(files["y.csv.gz"]) == ["id,y1", "s1,0", "s2,1", "s3,0"]


def test_bloom_counts_one_parent_and_names_published_traits_as_its_data_does() -> None:
    sources = {
        pins.BLOOM_GENOTYPES: gzip.compress(b"marker\ta\tb\n7_chr01_7_T_C\tR\tB\n905_chr10_5_G_A\tB\tB\n"),
        pins.BLOOM_TRAITS: gzip.compress(b"\tx4NQO\tMagnesium_Sulfate\na\t0.12345678\tNA\nb\t-2\t3\n"),
        pins.BLOOM_LOCI: b"Trait,Share,Chromosome,Peak,LOD,Left,Right,Genes\n"
        b"4NQO,0.010,1,7,4.5,6,8,A|B\nManganese_Sulfate,0.2,10,5,9.25,4,6,C\n",
    }
    files = recipes.bloom(sources.__getitem__)
    assert list(files["bloom.bed"]) == [0x6C, 0x1B, 0x01, 0b11_00, 0b11_11]
    assert files["bloom.bim"] == b"1\t1_7\t0.0\t7\tA\tC\n10\t10_5\t0.0\t5\tA\tC\n"
    assert files["bloom.fam"] == b"a a 0 0 0 0\nb b 0 0 0 0\n"
    assert lines(files["traits.tsv.gz"]) == ["id\tx4NQO\tMagnesium_Sulfate", "a\t0.123457\tNA", "b\t-2\t3"]
    assert files["published-loci.tsv"].decode().splitlines() == [
        "trait\tvariance_explained\tchrom\tpos\tlod\tleft\tright",
        "x4NQO\t0.01\t1\t7\t4.5\t6\t8",
        "Magnesium_Sulfate\t0.2\t10\t5\t9.25\t4\t6",
    ]


def test_mouse_traits_keep_their_gaps_and_leave_out_dates_and_ages() -> None:
    phenotypes = pd.DataFrame(
        {
            "Obesity.BMI": [0.5, 1.5],
            "Obesity.Date.Month": [1, 2],
            "CoatColour": pd.Categorical(["black", "albino"]),
            "Litter": [1, 2],
            "Biochem.ALP": pd.array([None, 54], dtype="Int32"),
            "Biochem.Age": [60, 70],
        }
    )
    traits = recipes.mouse_traits(phenotypes)
    text = formats.table(traits, ["s1", "s2"], list(traits.columns), digits=6)
    assert text == b"id,Obesity.BMI,Biochem.ALP,coat.albino,coat.black\ns1,0.5,,0,1\ns2,1.5,54,1,0\n"


def test_each_snp_of_a_bed_file_starts_a_new_byte() -> None:
    allele_counts = np.array([[0, 1, 2, 0, 1], [2, 2, 2, 1, 0]]).T
    expected = [0x6C, 0x1B, 0x01, 0b11_00_10_11, 0b10, 0b10_00_00_00, 0b11]
    assert list(formats.plink_bed(allele_counts)) == expected
