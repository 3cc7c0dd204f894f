//! The columns of a mapping's tables. `responses` are always the responses' names.

use regweave_map::{Association, Mapping, Member, OwnedAssociation, ResponseSummary, Site};

use super::sheet::{Sheet, SheetOf};

/// A position on a marker's chromosome, unless it is 0, which is unknown.
fn known(position: u64) -> Option<u64> {
    (position > 0).then_some(position)
}

/// The table of `loci.csv`.
pub fn loci(mapping: &Mapping, responses: &[String]) -> Sheet {
    SheetOf::new(&mapping.loci)
        .text("response", |locus| &responses[locus.response])
        .text("predictor", |locus| &locus.lead.id)
        .text("chromosome", |locus| &locus.lead.chromosome)
        .whole("position", |locus| known(locus.lead.position))
        .whole("start", |locus| known(locus.start))
        .whole("end", |locus| known(locus.end))
        .real("effect", |locus| locus.effect)
        .real("se", |locus| locus.standard_error)
        .real("p", |locus| locus.p)
        .real("q", |locus| locus.q)
        .text("allele", |locus| &locus.lead.effect_allele)
        .text("other_allele", |locus| &locus.lead.other_allele)
        .whole("few_rows", |locus| locus.few_rows.map(|rows| rows as u64))
        .finish()
}

/// A response, and the test of its window.
struct Window<'a> {
    name: &'a str,
    site: Option<&'a Site>,
    summary: &'a ResponseSummary,
}

/// The table of `responses.csv`, which has a row for each of `summaries`.
pub fn responses(
    summaries: &[ResponseSummary],
    responses: &[String],
    sites: &[Option<Site>],
) -> Sheet {
    let windows: Vec<Window<'_>> = (0..summaries.len())
        .map(|column| Window {
            name: &responses[column],
            site: sites[column].as_ref(),
            summary: &summaries[column],
        })
        .collect();

    SheetOf::new(&windows)
        .text("response", |row| row.name)
        .whole("markers", |row| Some(row.summary.markers as u64))
        .real("p", |row| row.summary.p.unwrap_or(f64::NAN))
        .real("q", |row| row.summary.q.unwrap_or(f64::NAN))
        .whole("rows", |row| Some(row.summary.rows as u64))
        .real("noise_removed", |row| {
            row.summary.noise_removed.unwrap_or(f64::NAN)
        })
        .text("chromosome", |row| {
            row.site.map_or("", |site| &site.chromosome)
        })
        .whole("position", |row| row.site.map(|site| site.position))
        .finish()
}

/// The weights by distance, with a row for each band.
pub fn bands(mapping: &Mapping) -> Sheet {
    SheetOf::new(&mapping.bands)
        .whole("distance", |band| Some(band.reach))
        .real("weight", |band| band.weight)
        .real("share", |band| band.share)
        .finish()
}

/// A member of the credible set of a locus.
struct Finding<'a> {
    response: usize,
    /// The number of the locus among those of its response, from 1.
    set: u64,
    member: &'a Member,
}

/// The table of `findings.csv`. A set has the number of its locus among those of the response.
pub fn findings(mapping: &Mapping, responses: &[String]) -> Sheet {
    let mut found = Vec::new();
    for of_response in mapping.loci.chunk_by(|a, b| a.response == b.response) {
        for (set, locus) in (1..).zip(of_response) {
            found.extend(locus.credible_set.iter().map(|member| Finding {
                response: locus.response,
                set,
                member,
            }));
        }
    }

    SheetOf::new(&found)
        .text("response", |row| &responses[row.response])
        .whole("set", |row| Some(row.set))
        .text("predictor", |row| &row.member.variant.id)
        .real("probability", |row| row.member.probability)
        .real("effect", |row| row.member.effect)
        .real("sd", |row| row.member.sd)
        .text("chromosome", |row| &row.member.variant.chromosome)
        .whole("position", |row| known(row.member.variant.position))
        .text("allele", |row| &row.member.variant.effect_allele)
        .finish()
}

/// The tests that an observer has kept.
#[derive(Default)]
pub struct Associations(Vec<OwnedAssociation>);

impl Associations {
    /// Keeps another test, and returns how many there now are.
    pub fn push(&mut self, association: &Association<'_>) -> usize {
        self.0.push(OwnedAssociation::new(association));
        self.0.len()
    }

    /// Their rows of `associations.tsv.gz`.
    pub fn into_sheet(self, responses: &[String]) -> Sheet {
        SheetOf::new(&self.0)
            .text("response", |test| &responses[test.response])
            .text("predictor", |test| &test.variant.id)
            .text("chromosome", |test| &test.variant.chromosome)
            .whole("position", |test| known(test.variant.position))
            .text("allele", |test| &test.variant.effect_allele)
            .text("other_allele", |test| &test.variant.other_allele)
            .real("frequency", |test| test.frequency.unwrap_or(f64::NAN))
            .whole("rows", |test| Some(test.rows as u64))
            .real("effect", |test| test.effect)
            .real("se", |test| test.standard_error)
            .real("p", |test| test.p)
            .finish()
    }
}
