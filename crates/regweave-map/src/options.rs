//! What the caller may set. Every front end takes its defaults from here.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::region::Region;
use crate::width::Width;

const MAX_THREADS: usize = 1024;

/// The settings of a mapping.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MapOptions {
    /// Test each response only against the markers that lie within this distance of its
    /// [site](crate::Study::sites). `None` scans the whole genome in a mixed model.
    pub window: Option<Width>,
    /// With a window, learn from all the responses how near their causes lie and how large they
    /// are. Otherwise every marker of a window is as likely as any other.
    pub learn_prior: bool,
    /// With a window, take from each response the noise that distant responses predict.
    pub cleaning: bool,
    /// Test only these markers. The background still comes from the whole genome.
    pub region: Option<Region>,
    /// Leave out the markers whose rarer allele has a lower frequency than this.
    pub min_maf: f64,
    /// The false discovery rate at which loci are reported. With a window, it is that of the
    /// responses.
    pub fdr: f64,
    /// The largest p-value of a test that the [`Observer`](crate::Observer) is given.
    pub max_p: f64,
    /// Replace each response by the normal scores of its ranks. Effects are then in their units.
    pub normal_scores: bool,
    /// Seeds the noise from which the false discovery rate is estimated.
    pub seed: u64,
    /// The number of threads; `None` uses the caller's rayon pool. It never changes the result.
    pub threads: Option<usize>,
}

impl Default for MapOptions {
    fn default() -> Self {
        Self {
            window: None,
            learn_prior: true,
            cleaning: true,
            region: None,
            min_maf: 0.01,
            fdr: 0.05,
            max_p: 0.001,
            normal_scores: true,
            seed: 0,
            threads: None,
        }
    }
}

impl MapOptions {
    /// Checks all that can be checked without the data.
    ///
    /// # Errors
    /// [`Error::Option`] names the first field that is out of range.
    pub fn validate(&self) -> Result<()> {
        let shares = [
            ("min_maf", self.min_maf, 0.5),
            ("fdr", self.fdr, 1.0),
            ("max_p", self.max_p, 1.0),
        ];
        for (name, value, largest) in shares {
            if !(0.0..=largest).contains(&value) {
                return Err(Error::option(
                    name,
                    format!("must be from 0 to {largest}, not {value}"),
                ));
            }
        }

        for (name, is_on) in [
            ("learn_prior", self.learn_prior),
            ("cleaning", self.cleaning),
        ] {
            if !is_on && self.window.is_none() {
                return Err(Error::option(name, "has no meaning without a window"));
            }
        }

        if self
            .threads
            .is_some_and(|count| !(1..=MAX_THREADS).contains(&count))
        {
            return Err(Error::option(
                "threads",
                format!("must be from 1 to {MAX_THREADS}"),
            ));
        }
        Ok(())
    }
}
