//! PLINK's tables of phenotypes and covariates, and its lists of samples and markers.
