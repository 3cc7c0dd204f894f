"""Runs tensorQTL on one thread, on the files that the benchmark has put in a folder."""

# PyTorch comes first. It may need a newer C++ library than the system's, which pandas would load.
import torch  # isort: skip

import argparse
import json
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tensorqtl
from tensorqtl import cis, pgen


def read_study(folder: Path, covariates: Path) -> dict[str, Any]:
    """Returns the inputs of tensorQTL's mappings, read as its own command reads them."""
    phenotypes, positions = tensorqtl.read_phenotype_bed(str(folder / "genes.bed"))
    reader = pgen.PgenReader(str(folder / "genotypes"), select_samples=phenotypes.columns)
    return {
        "genotype_df": reader.load_genotypes(),
        "variant_df": reader.variant_df,
        "phenotype_df": phenotypes,
        "phenotype_pos_df": positions,
        "covariates_df": pd.read_csv(covariates, sep=r"\s+", index_col=0).T.loc[phenotypes.columns],
    }


def permute(folder: Path, covariates: Path, window: int, permutations: int) -> dict[str, Any]:
    """Returns the seconds from the files to the results, and the genes' beta-approximated p-values."""
    start = time.perf_counter()
    study = read_study(folder, covariates)
    genes = cis.map_cis(**study, window=window, nperm=permutations, seed=0, verbose=False)
    genes.to_csv(folder / "tensorqtl.tsv", sep="\t")
    return {"seconds": time.perf_counter() - start, "p_values": genes["pval_beta"].dropna().tolist()}


def compare(folder: Path, covariates: Path, window: int, associations: Path) -> list[float]:
    """Returns how many pairs only one program tests, and the largest differences in effect and log₁₀ p."""
    study = read_study(folder, covariates)
    cis.map_nominal(**study, prefix="nominal", window=window, output_dir=str(folder), verbose=False)
    theirs = pd.concat(map(pd.read_parquet, folder.glob("nominal.*.parquet")))
    theirs = theirs.rename(columns={"phenotype_id": "response", "variant_id": "predictor"})

    ours = pd.read_csv(associations, sep="\t").rename(columns=lambda name: name.removeprefix("#"))
    both = ours.merge(theirs, on=["response", "predictor"], validate="one_to_one")
    return [
        len(ours) + len(theirs) - 2 * len(both),
        float((both["effect"] - both["slope"]).abs().max(skipna=False)),
        float(np.abs(np.log10(both["p"] / both["pval_nominal"])).max(skipna=False)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds genotypes.pgen and genes.bed, and gets answer.json")
    parser.add_argument("covariates", type=Path)
    parser.add_argument("--window", type=int, required=True)
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--permutations", type=int, help="time this many permutations")
    task.add_argument("--compare", type=Path, help="compare the nominal tests with these of regweave")
    arguments = parser.parse_args()

    torch.set_num_threads(1)
    study = (arguments.folder, arguments.covariates, arguments.window)
    answer = (
        compare(*study, arguments.compare) if arguments.compare else permute(*study, arguments.permutations)
    )
    (arguments.folder / "answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
