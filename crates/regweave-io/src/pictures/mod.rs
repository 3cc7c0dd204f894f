//! The numbers from which the report, Python and R draw a locus. It is outside the compatibility promise.

mod findings;
mod genome;
mod groups;
mod loci;
mod quantiles;

use std::sync::Arc;

pub use findings::of_findings;
pub use genome::{Genome, Place, Stretch};
pub use groups::Group;
pub use loci::of_loci;
pub use quantiles::quantiles_of_windows;

/// One locus of a mapping, or one credible set of a fit.
#[derive(Clone, Debug)]
pub struct Picture {
    /// The column of the responses.
    pub response: usize,
    /// The lead's chromosome. It is empty if the lead has no position, and the points are then counted off from 1.
    pub chromosome: String,
    /// The lead, and then the markers around it from the most to the least worth drawing.
    pub points: Vec<Point>,
    /// The response's own position, if that is known and lies near.
    pub site: Option<u64>,
    /// The response at each genotype of the lead.
    pub groups: Vec<Group>,
}

/// A marker in a picture.
#[derive(Clone, Debug)]
pub struct Point {
    /// Its name.
    pub name: Arc<str>,
    /// Its position.
    pub position: u64,
    /// −log₁₀ p in a mapping, and the inclusion probability in a fit.
    pub height: f32,
    /// Its squared correlation with the lead.
    pub r_squared: f32,
    /// Whether it is in the credible set.
    pub is_in_set: bool,
}
