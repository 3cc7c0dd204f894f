//! The data of a report's plots along the genome, which the page's script draws. It is outside the compatibility
//! promise.

mod packed;

use std::sync::Arc;

use serde::Serialize;

use crate::error::Result;

/// The index of one of an atlas's chromosomes, and a position on it.
pub type Place = (usize, u64);

/// One point of a Manhattan plot.
#[derive(Clone, Debug)]
pub struct Test {
    /// The marker's name.
    pub name: Arc<str>,
    /// Where it lies.
    pub place: Place,
    /// An index among the atlas's responses.
    pub response: usize,
    /// −log₁₀ p, or a probability.
    pub height: f64,
}

/// The Manhattan and QQ plots of one response, or of all.
#[derive(Clone, Debug, Default)]
pub struct Track {
    /// `None` stands for all.
    pub response: Option<usize>,
    /// The points of the Manhattan plot.
    pub tests: Vec<Test>,
    /// The expected and the observed −log₁₀ p. Without any there is no QQ plot.
    pub quantiles: Vec<(f64, f64)>,
    /// The inflation factor λ.
    pub inflation: Option<f64>,
}

/// A marker in the view of a locus.
#[derive(Clone, Debug)]
pub struct Point {
    /// Its name.
    pub name: Arc<str>,
    /// Its position on the view's chromosome.
    pub position: u64,
    /// −log₁₀ p, or a probability.
    pub height: f32,
    /// Its squared correlation with the lead.
    pub r_squared: f32,
    /// Whether it is in the credible set.
    pub is_in_set: bool,
}

/// The rows that have one genotype of the lead.
#[derive(Clone, Debug)]
pub struct Group {
    /// The genotype.
    pub label: String,
    /// The number of rows.
    pub count: usize,
    /// The ends of the response's box plot, its quartiles and its median, in ascending order.
    pub levels: [f64; 5],
}

/// A row of the table of loci, and what is shown when it is chosen.
#[derive(Clone, Debug)]
pub struct Locus {
    /// The row, which starts with the names of the response and of the lead.
    pub cells: Vec<String>,
    /// An index among the atlas's responses.
    pub response: usize,
    /// The lead's chromosome among the atlas's, if it is drawn.
    pub drawn_on: Option<usize>,
    /// The name of that chromosome, which is empty if the points have no positions.
    pub chromosome: String,
    /// The lead, and then the other markers from the most to the least worth showing.
    pub points: Vec<Point>,
    /// The response's position, if that is among them.
    pub site: Option<u64>,
    /// The response by the lead's genotype.
    pub groups: Vec<Group>,
}

/// Loci, and the genome on which they lie.
#[derive(Clone, Debug, Default)]
pub struct Atlas {
    /// Whether heights are probabilities. Otherwise they are −log₁₀ p.
    pub is_probability: bool,
    /// The height from which tests were gathered.
    pub least_height: f64,
    /// The name and the first and last position of each chromosome, in the order in which they are drawn. Predictors
    /// that are only counted off have one without a name.
    pub chromosomes: Vec<(String, u64, u64)>,
    /// The responses' names.
    pub responses: Vec<String>,
    /// For each response, where it lies if that is known. It may be empty.
    pub sites: Vec<Option<Place>>,
    /// The first is shown when the page opens.
    pub tracks: Vec<Track>,
    /// The titles of the table of loci.
    pub header: Vec<String>,
    /// The number of its leading columns that hold text.
    pub text_columns: usize,
    /// The strongest first. Where the page would grow too large, the last lose their points first.
    pub loci: Vec<Locus>,
}

/// What an atlas adds to a page, apart from its data.
#[derive(Serialize)]
pub(crate) struct Embedded<'a> {
    header: &'a [String],
    text_columns: usize,
    style: &'static str,
    script: &'static str,
}

impl Atlas {
    /// The number of loci that the page has room to list.
    pub fn listed(&self) -> usize {
        packed::listed(self)
    }

    /// The data, in which nothing can end an element. Only a very long table makes it larger than `most_bytes`.
    pub(crate) fn to_json(&self, most_bytes: usize) -> Result<String> {
        packed::to_json(self, most_bytes)
    }

    pub(crate) fn embedded(&self) -> Embedded<'_> {
        Embedded {
            header: &self.header,
            text_columns: self.text_columns,
            style: include_str!("../../templates/atlas.css"),
            script: concat!(
                include_str!("../../templates/plot.js"),
                include_str!("../../templates/genome.js"),
                include_str!("../../templates/loci.js"),
            ),
        }
    }
}
