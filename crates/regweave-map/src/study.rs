//! The data of a mapping.

use faer::Mat;

use crate::genotypes::Genotypes;

/// Genotypes, and the traits of some of their samples.
#[non_exhaustive]
pub struct Study<'a> {
    /// The markers.
    pub genotypes: &'a dyn Genotypes,
    /// For each row of `responses`, its sample in `genotypes`, counted from 0.
    pub samples: Vec<usize>,
    /// A column for each response. A missing value is NaN.
    pub responses: Mat<f64>,
    /// The same rows, with a column for each covariate. It needs no column for the mean, and has no
    /// missing values.
    pub covariates: Mat<f64>,
    /// For each response, the centre of its [window](crate::MapOptions::window), or `None` if that
    /// is unknown. A scan needs none of them.
    pub sites: Vec<Option<Site>>,
}

/// Where a response lies in the genome, such as the start site of a gene.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// Its chromosome, in any spelling.
    pub chromosome: String,
    /// Its position in base pairs, counted from 1.
    pub position: u64,
}

impl Site {
    /// This position of a chromosome.
    pub fn new(chromosome: &str, position: u64) -> Self {
        Self {
            chromosome: chromosome.into(),
            position,
        }
    }
}

impl<'a> Study<'a> {
    /// A study without covariates, whose rows are the samples of `genotypes` in their order.
    pub fn new(genotypes: &'a dyn Genotypes, responses: Mat<f64>) -> Self {
        let rows = responses.nrows();
        Self {
            genotypes,
            samples: (0..rows).collect(),
            responses,
            covariates: Mat::zeros(rows, 0),
            sites: Vec::new(),
        }
    }
}
