//! What is known of a study's loci beforehand, and how well a scan's loci agree with it.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use regweave_map::{Locus, Region, Variant, same_chromosome};
use serde::Deserialize;

use crate::metric::Metric;

/// A stretch of the genome that acts on a response.
pub(super) struct Site {
    pub response: usize,
    pub region: Region,
}

impl Site {
    pub fn at(response: usize, marker: &Variant) -> Self {
        Self {
            response,
            region: Region::new(&marker.chromosome, marker.position..=marker.position),
        }
    }

    fn of(locus: &Locus) -> Self {
        Self {
            response: locus.response,
            region: Region::new(&locus.lead.chromosome, locus.start..=locus.end),
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        let own = &self.region.positions;
        let others = &other.region.positions;
        self.response == other.response
            && same_chromosome(&self.region.chromosome, &other.region.chromosome)
            && own.start() <= others.end()
            && others.start() <= own.end()
    }
}

/// An empty list means that nothing of its kind is known.
#[derive(Default)]
pub(super) struct Known {
    pub causes: Vec<Site>,
    pub published: Vec<Site>,
    /// The chromosomes on which some responses have their strongest locus.
    pub strongest: Vec<Site>,
    /// The only chromosomes that act on any response.
    pub acting: Vec<String>,
}

impl Known {
    pub fn score(&self, loci: &[Locus]) -> BTreeMap<Metric, f64> {
        let mut by_strength: Vec<&Locus> = loci.iter().collect();
        by_strength.sort_by(|a, b| a.p.total_cmp(&b.p));
        let found: Vec<Site> = by_strength.into_iter().map(Site::of).collect();
        self.score_sites(&found)
    }

    /// `found` runs from the strongest locus to the weakest.
    fn score_sites(&self, found: &[Site]) -> BTreeMap<Metric, f64> {
        let count = found.len() as f64;
        let mut metrics = BTreeMap::from([(Metric::Loci, count)]);

        if !self.causes.is_empty() {
            metrics.insert(Metric::CausesFound, overlapped(&self.causes, found));
            metrics.insert(
                Metric::LociWithCause,
                overlapped(found, &self.causes) / count,
            );
        }
        if !self.published.is_empty() {
            metrics.insert(Metric::PublishedLoci, overlapped(&self.published, found));
        }
        if !self.strongest.is_empty() {
            let right = self
                .strongest
                .iter()
                .filter(|known| is_strongest(known, found));
            metrics.insert(Metric::KnownChromosomes, right.count() as f64);
        }
        if !self.acting.is_empty() {
            let idle = found
                .iter()
                .filter(|site| !self.acts(&site.region.chromosome));
            metrics.insert(Metric::LociOnIdleChromosomes, idle.count() as f64 / count);
        }

        // A share of no loci has no value.
        metrics.retain(|_, value| value.is_finite());
        metrics
    }

    fn acts(&self, chromosome: &str) -> bool {
        self.acting
            .iter()
            .any(|name| same_chromosome(name, chromosome))
    }
}

/// The number of `sites` that at least one of `others` overlaps.
fn overlapped(sites: &[Site], others: &[Site]) -> f64 {
    let met = sites
        .iter()
        .filter(|site| others.iter().any(|other| site.overlaps(other)));
    met.count() as f64
}

fn is_strongest(known: &Site, found: &[Site]) -> bool {
    found
        .iter()
        .find(|site| site.response == known.response)
        .is_some_and(|site| site.overlaps(known))
}

/// The column of the response with this name.
pub(super) fn response_named(name: &str, responses: &[String]) -> Result<usize> {
    responses
        .iter()
        .position(|response| response == name)
        .with_context(|| format!("{name:?} is not among the traits that are mapped"))
}

#[derive(Deserialize)]
struct PublishedRow {
    r#trait: String,
    chrom: String,
    left: u64,
    right: u64,
}

/// Reads a table of published loci, all of whose traits must be among `responses`.
pub(super) fn read_published(path: &Path, responses: &[String]) -> Result<Vec<Site>> {
    let text = regweave_io::read_text(path)?;
    parse_published(&text, responses).with_context(|| path.display().to_string())
}

fn parse_published(text: &str, responses: &[String]) -> Result<Vec<Site>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .from_reader(text.as_bytes());

    let mut sites = Vec::new();
    for row in reader.deserialize() {
        let row: PublishedRow = row?;
        sites.push(Site {
            response: response_named(&row.r#trait, responses)?,
            region: Region::new(&row.chrom, row.left..=row.right),
        });
    }
    Ok(sites)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sites(list: &[(usize, &str)]) -> Vec<Site> {
        list.iter()
            .map(|&(response, region)| Site {
                response,
                region: region.parse().unwrap(),
            })
            .collect()
    }

    #[test]
    fn a_locus_counts_only_for_its_own_trait_chromosome_and_interval() {
        let known = Known {
            causes: sites(&[
                (0, "1:10-10"),
                (0, "1:20-20"),
                (1, "1:15-15"),
                (0, "3:15-15"),
            ]),
            published: sites(&[(0, "chr1:20-30"), (0, "1:21-30"), (1, "2:1-5")]),
            strongest: sites(&[(0, "1"), (1, "2"), (2, "1")]),
            acting: vec!["1".into(), "3".into()],
        };
        let found = sites(&[(0, "1:10-20"), (1, "3:10-20"), (1, "2:5-9"), (0, "3:16-20")]);

        let expected = BTreeMap::from([
            (Metric::Loci, 4.0),
            (Metric::CausesFound, 2.0),
            (Metric::LociWithCause, 0.25),
            (Metric::PublishedLoci, 2.0),
            (Metric::KnownChromosomes, 1.0),
            (Metric::LociOnIdleChromosomes, 0.25),
        ]);
        assert_eq!(known.score_sites(&found), expected);
        assert!(!known.score_sites(&[]).contains_key(&Metric::LociWithCause));
    }

    #[test]
    fn a_published_locus_needs_a_mapped_trait_and_whole_positions() {
        let parse = |row: &str| {
            let text = format!("trait\tlod\tchrom\tleft\tright\n{row}\n");
            parse_published(&text, &["a".into(), "b".into()]).map_err(|error| error.to_string())
        };

        let read = parse("b\t3.5\t2\t10\t20").unwrap();
        assert_eq!(read[0].response, 1);
        assert_eq!(read[0].region, Region::new("2", 10..=20));
        assert!(parse("c\t3.5\t2\t10\t20").err().unwrap().contains("\"c\""));
        assert!(
            parse("b\t3.5\t2\tNA\t20")
                .err()
                .unwrap()
                .contains("line: 2")
        );
    }
}
