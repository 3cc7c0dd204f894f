"""One function for each data set, which makes the set's files from its sources."""

import gzip
import io
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pins
from formats import (
    Matrix,
    as_matrix,
    delimited,
    gzipped,
    numbered,
    numbered_table,
    parse_arff,
    parse_deb,
    parse_rdata,
    parse_tar,
    plink_bed,
    plink_fam,
    table,
)
from numpy.typing import ArrayLike
from sources import Reader

# The contents of a set's files, by file name.
Files = dict[str, bytes]

# The first columns of the table of loci of Bloom et al., under shorter names. The others list genes.
BLOOM_LOCUS_COLUMNS = ["trait", "variance_explained", "chrom", "pos", "lod", "left", "right"]


def gbm(read: Reader) -> Files:
    genes = _by_patient(parse_rdata(read(pins.GBM_GENES))["mydata"].T)
    scfa = parse_rdata(read(pins.GBM_MIRNA_SCFA))["GBM"]["data"][0].to_pandas()
    sure = pd.read_csv(io.BytesIO(read(pins.GBM_MIRNA_SURE)), sep=" ")
    z_scores = pd.read_csv(io.BytesIO(read(pins.GBM_MIRNA_Z_SCORES)), index_col=0)
    mirna = merge_mirna(scfa, sure, z_scores)
    # The two files list the patients in opposite orders, so a reader has to join them by barcode.
    mirna = mirna[mirna.index.isin(genes.index)].sort_index(ascending=False)
    return {"genes.tsv": _features_in_rows(genes, "gene"), "mirna.tsv": _features_in_rows(mirna, "mirna")}


def merge_mirna(scfa: pd.DataFrame, sure: pd.DataFrame, z_scores: pd.DataFrame) -> pd.DataFrame:
    """Merges three patients × microRNAs tables, taking each patient from the first table that has them.

    The last table is standardised. For each microRNA, a straight line fitted on the patients that it
    shares with the first table takes it back to the original scale.
    """
    scfa, sure, z_scores = _by_patient(scfa), _by_patient(sure), _by_patient(z_scores)
    # SURE has the names as R rewrites them: hsa-miR-9* is hsa.miR.9. there.
    sure = sure.rename(columns={re.sub(r"[-*]", ".", name): name for name in scfa.columns})
    shared = scfa.index.intersection(z_scores.index)
    restored = {
        name: np.polyval(np.polyfit(z_scores.loc[shared, name], scfa.loc[shared, name], 1), z_scores[name])
        for name in scfa.columns
    }
    # The restored values keep six decimals, as many as the z-scores have.
    merged = pd.concat([scfa, sure[scfa.columns], pd.DataFrame(restored, index=z_scores.index).round(6)])
    return merged[~merged.index.duplicated()]


def _by_patient(samples: pd.DataFrame) -> pd.DataFrame:
    """Shortens sample barcodes to the patient's, such as TCGA-02-0001, and keeps each one's first sample."""
    samples = samples.set_axis([barcode.strip('"')[:12].replace(".", "-") for barcode in samples.index])
    return samples[~samples.index.duplicated()]


def _features_in_rows(samples: pd.DataFrame, id_header: str) -> bytes:
    features, patients = list(samples.columns), list(samples.index)
    return table(samples.T, features, patients, digits=6, id_header=id_header, separator="\t")


def yeast(read: Reader) -> Files:
    data = parse_rdata(read(pins.YEAST))["yeast"]
    x, y = data["x"].to_pandas(), data["y"].to_pandas()
    ids = [f"gene{number:03}" for number in range(1, len(x) + 1)]
    return {
        "x.csv": table(x, ids, list(x.columns), digits=15),
        "y.csv": table(y, ids, list(y.columns), digits=15),
    }


def sp500(read: Reader) -> Files:
    data = parse_rdata(read(pins.SP500))["stockdata"]
    # The three columns of this table of strings come one after another.
    companies = data["info"].reshape(3, -1).T
    return {
        "prices.csv": delimited([companies[:, 0], *as_matrix(data["data"]).tolist()]),
        "companies.csv": delimited([["ticker", "sector", "company"], *companies]),
    }


def arabidopsis(read: Reader) -> Files:
    cross = parse_rdata(read(pins.ARABIDOPSIS))["multitrait"]
    # The source codes the two parents' alleles as 1 and 2.
    markers = np.hstack([as_matrix(chromosome["data"]) for chromosome in cross["geno"].values()]) - 1
    metabolites = as_matrix(cross["pheno"])
    measured = ~np.isnan(metabolites).any(axis=1)
    markers = markers[measured]
    markers = np.where(np.isnan(markers), np.nanmean(markers, axis=0), markers)
    return _x_and_y(markers, np.log1p(metabolites[measured]))


def bloom(read: Reader) -> Files:
    calls = pd.read_csv(io.BytesIO(read(pins.BLOOM_GENOTYPES)), sep="\t", index_col=0, compression="gzip")
    traits = pd.read_csv(io.BytesIO(read(pins.BLOOM_TRAITS)), sep="\t", index_col=0, compression="gzip")
    loci = pd.read_csv(io.BytesIO(read(pins.BLOOM_LOCI)), usecols=range(len(BLOOM_LOCUS_COLUMNS)))
    loci = loci.set_axis(BLOOM_LOCUS_COLUMNS, axis="columns")
    loci["trait"] = loci["trait"].map(_bloom_trait)
    text = table(traits, list(traits.index), list(traits.columns), digits=6, separator="\t", missing="NA")
    return {
        # The strains are haploid. Each call is the parent that the allele came from: R for RM, or B for BY.
        "bloom.bed": plink_bed(2 * (calls == "R").T),
        "bloom.bim": delimited(map(_bloom_marker, calls.index), "\t"),
        "bloom.fam": plink_fam(calls.columns),
        "traits.tsv.gz": gzipped(text),
        "published-loci.tsv": delimited([loci.columns, *loci.itertuples(index=False)], "\t"),
    }


def _bloom_marker(name: str) -> list[object]:
    """Returns the .bim row of a marker such as 258131_chr02_27915_T_C, whose third part is its position."""
    _, label, position, *_ = name.split("_")
    chromosome = int(label.removeprefix("chr"))
    return [chromosome, f"{chromosome}_{position}", "0.0", position, "A", "C"]


def _bloom_trait(published: str) -> str:
    """Returns the name that a trait of the paper has in the authors' data file."""
    if published == "Manganese_Sulfate":
        return "Magnesium_Sulfate"
    return f"x{published}" if published[0].isdigit() else published


def breast(read: Reader) -> Files:
    # The source's test set has no proteins.
    data = parse_rdata(read(pins.BREAST))["breast.TCGA"]["data.train"]
    return _x_and_y(np.hstack([data["mrna"], data["mirna"]]), data["protein"])


def brem(read: Reader) -> Files:
    data = parse_rdata(read(pins.BREM))["yeast"]
    # The source codes the two parents' alleles as 1 and 2.
    markers, expression = as_matrix(data["marker"]).T - 1, as_matrix(data["exp"]).T
    most_variable = np.argsort(-expression.var(axis=0), kind="stable")[:50]
    ids = numbered("s", len(markers))
    # A few of the source's markers are out of order.
    places = as_matrix(data["marker.pos"]).astype(int).tolist()
    order = sorted(range(len(places)), key=places.__getitem__)
    snps = ([places[j][0], f"x{j + 1}", "0.0", places[j][1], "A", "C"] for j in order)
    return _x_and_y(markers, expression[:, most_variable]) | {
        "y-all.csv.gz": numbered_table(expression, "y"),
        # The strains are haploid.
        "brem.bed": plink_bed(2 * markers[:, order]),
        "brem.bim": delimited(snps, "\t"),
        "brem.fam": plink_fam(ids),
        "genes.bed.gz": gzipped(phenotype_bed(data["exp.pos"], expression, ids)),
    }


def phenotype_bed(genes: pd.DataFrame, expression: Matrix, ids: list[str]) -> bytes:
    """Returns a phenotype BED in the order of the genome, in which a gene's interval is its start site.

    The first two columns of `genes` are the chromosome and that site. `expression` has genes in columns.
    """
    sites = genes.iloc[:, :2].astype(int).itertuples()
    rows = [
        [chromosome, start - 1, start, name, *(f"{value:.5g}" for value in values)]
        for (name, chromosome, start), values in zip(sites, expression.T.tolist(), strict=True)
    ]
    rows.sort(key=lambda row: row[:2])
    return delimited([["#chr", "start", "end", "gene", *ids], *rows], "\t")


def gdsc(read: Reader) -> Files:
    data = parse_rdata(read(pins.GDSC))["exampleGDSC"]
    # Each block lists columns of one matrix, counted from 1.
    drugs, tissues, features = (as_matrix(data["data"])[:, block - 1] for block in data["blockList"])
    return _x_and_y(np.hstack([features, tissues]), drugs)


def geuvadis(read: Reader) -> Files:
    package = parse_deb(read(pins.GEUVADIS))
    examples = parse_tar(package["usr/share/doc/qtltools/examples/examples.tar.xz"])
    indexed = ["genotypes.chr22.vcf.gz", "genes.50percent.chr22.bed.gz"]
    files = {name + suffix: examples[name + suffix] for name in indexed for suffix in ("", ".tbi")}
    # The source names each covariate by a long path, of which only the last part is kept.
    covariates = gzip.decompress(examples["genes.covariates.pc50.txt.gz"])
    return files | {"covariates.txt": re.sub(rb"(?m)^\S*/", b"", covariates)}


def mice(read: Reader) -> Files:
    data = parse_rdata(read(pins.MICE))
    phenotypes, chromosomes = data["mice.pheno"], data["mice.map"]["chr"]
    traits = phenotypes[["Obesity.BMI", "Obesity.BodyLength", "Obesity.EndNormalBW"]]
    centred = as_matrix(traits).copy()
    for sex in ("F", "M"):
        rows = np.asarray(phenotypes["GENDER"] == sex)
        centred[rows] -= centred[rows].mean(axis=0)
    measured = mouse_traits(phenotypes)
    ids = numbered("s", len(traits))
    snps = ([name, f"x{number}", "0.0", number, "A1", "A2"] for number, name in enumerate(chromosomes, 1))
    return {
        "mice.bed": plink_bed(data["mice.X"]),
        "mice.bim": delimited(snps, "\t"),
        "mice.fam": plink_fam(ids),
        "y.csv": table(centred, ids, ["bmi", "length", "weight"], digits=6),
        "traits.csv.gz": gzipped(table(measured, ids, list(measured.columns), digits=6)),
        "covariates.csv": delimited([["id", "sex"], *zip(ids, phenotypes["GENDER"], strict=True)]),
    }


def mouse_traits(phenotypes: pd.DataFrame) -> pd.DataFrame:
    """Returns the measurements without their dates and ages, and then a column of 0 and 1 for each coat."""
    measurements = phenotypes.filter(regex=r"^(Obesity|Biochem)\.(?!Date\.|Age$)")
    coats = pd.get_dummies(phenotypes["CoatColour"], prefix="coat", prefix_sep=".")
    return pd.concat([measurements, coats], axis="columns").astype(float)


def nutrimouse(read: Reader) -> Files:
    data = parse_rdata(read(pins.NUTRIMOUSE))["nutrimouse"]
    return _x_and_y(data["gene"], data["lipid"])


def oes10(read: Reader) -> Files:
    values = parse_arff(read(pins.OES10))
    responses = 16
    return _x_and_y(values[:, :-responses], values[:, -responses:])


def tecator(read: Reader) -> Files:
    data = parse_rdata(read(pins.TECATOR))
    return _x_and_y(data["absorp"], data["endpoints"])


def wheat(read: Reader) -> Files:
    data = parse_rdata(read(pins.WHEAT))
    return _x_and_y(data["wheat.X"], data["wheat.Y"])


def _x_and_y(x: ArrayLike, y: ArrayLike) -> Files:
    return {"x.csv.gz": numbered_table(x, "x"), "y.csv.gz": numbered_table(y, "y")}


RECIPES: dict[str, Callable[[Reader], Files]] = {
    "gbm": gbm,
    "yeast": yeast,
    "sp500": sp500,
    "arabidopsis": arabidopsis,
    "bloom": bloom,
    "breast": breast,
    "brem": brem,
    "gdsc": gdsc,
    "geuvadis": geuvadis,
    "mice": mice,
    "nutrimouse": nutrimouse,
    "oes10": oes10,
    "tecator": tecator,
    "wheat": wheat,
}
