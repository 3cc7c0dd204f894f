//! A finished mapping in words, for the summary and the report.

use std::collections::HashSet;

use regweave_io::mapping::PairedStudy;
use regweave_map::{Locus, MapOptions, Mapping};
use regweave_plot::Grid;

use super::windows::{Windows, set_size};
use crate::summary::{aligned, labelled};
use crate::words::{Fact, counted, grid, number, percent};

/// The most loci or responses that the summary lists.
const MOST_LISTED: usize = 20;

pub struct Outcome<'a> {
    pub study: &'a PairedStudy,
    pub options: &'a MapOptions,
    pub mapping: Mapping,
    /// Those of the scan. The study has those of the files.
    pub notes: Vec<String>,
}

impl<'a> Outcome<'a> {
    pub fn new(study: &'a PairedStudy, options: &'a MapOptions, mapping: Mapping) -> Self {
        Self {
            study,
            options,
            notes: study.notes_of(&mapping),
            mapping,
        }
    }

    /// The same as a mapping by windows, unless it was a scan.
    pub fn windows(&self) -> Option<Windows<'_>> {
        Some(Windows {
            study: self.study,
            options: self.options,
            mapping: &self.mapping,
            width: self.options.window?,
        })
    }

    /// The text for the terminal.
    pub fn summary(&self) -> String {
        let tables = match self.windows() {
            Some(windows) => {
                let title = title_of("Responses", windows.tested().len(), "responses.csv");
                aligned(&title, &windows.responses(MOST_LISTED))
                    + &aligned("Where the causes lie", &windows.weights())
            }
            None => {
                let title = title_of("Loci", self.mapping.loci.len(), "loci.csv");
                aligned(&title, &self.loci(MOST_LISTED))
            }
        };
        format!("{}\n{tables}\n{}", self.headline(), labelled(&self.facts()))
    }

    /// One sentence on what was found.
    pub fn headline(&self) -> String {
        if let Some(windows) = self.windows() {
            return windows.headline();
        }

        let loci = &self.mapping.loci;
        let rate = format!("at a false discovery rate of {}", self.options.fdr);
        let responses = counted(self.study.responses().len(), "response");
        let with_loci: HashSet<usize> = loci.iter().map(|locus| locus.response).collect();

        match loci.len() {
            0 => format!("No locus was found for {responses}, {rate}."),
            1 => format!("Found 1 locus for 1 of {responses}, {rate}."),
            count => format!(
                "Found {count} loci for {} of {responses}, {rate}.",
                with_loci.len()
            ),
        }
    }

    /// How the files were read, and how the scan was made.
    pub fn facts(&self) -> Vec<Fact> {
        let read = self.study.facts.iter();
        let mut facts: Vec<Fact> = read.map(|(label, text)| Fact::new(label, text)).collect();

        let left_out = &self.study.remarks.left_out;
        if !left_out.is_empty() {
            facts.push(Fact::new("Left out", left_out.join("; ")));
        }

        let mut tested = counted(self.mapping.markers, "marker");
        if let Some(region) = &self.options.region {
            tested += &format!(" in {region}");
        }
        if let count @ 1.. = self.study.covariates().len() {
            tested += &format!(", given {}", counted(count, "covariate"));
        }
        facts.push(Fact::new("Tested", tested));
        facts.extend(self.windows().into_iter().flat_map(Windows::facts));
        facts.push(Fact::new("Background", self.mapping.background.to_string()));

        let units = if self.options.normal_scores {
            "in normal scores of the responses; --no-normal-scores keeps their own units"
        } else {
            "in the responses' own units"
        };
        facts.push(Fact::new("Effects", units));
        facts
    }

    /// The loci, from the smallest p-value up.
    pub fn strongest(&self) -> Vec<&Locus> {
        let mut loci: Vec<&Locus> = self.mapping.loci.iter().collect();
        loci.sort_by(|a, b| a.p.total_cmp(&b.p));
        loci
    }

    /// A table of this many of the strongest loci.
    pub fn loci(&self, count: usize) -> Grid {
        let has_places = self.study.extents().iter().any(|&(_, last)| last > 0);
        let mut header = vec!["Response", "Lead"];
        if has_places {
            header.extend(["Position", "Interval"]);
        }
        let text_columns = header.len();
        header.extend(["Effect", "SE", "p", "q", "Set size"]);

        let loci = self.strongest().into_iter().take(count);
        grid(
            &header,
            text_columns,
            loci.map(|locus| self.row(locus, has_places)),
        )
    }

    fn row(&self, locus: &Locus, has_places: bool) -> Vec<String> {
        let lead = &locus.lead;
        let mut cells = vec![
            self.study.responses()[locus.response].clone(),
            lead.id.clone(),
        ];
        if has_places && lead.position == 0 {
            cells.extend([String::new(), String::new()]);
        } else if has_places {
            cells.push(format!("{}:{}", lead.chromosome, lead.position));
            cells.push(format!("{}-{}", locus.start, locus.end));
        }

        cells.extend([
            number(locus.effect),
            number(locus.standard_error),
            format!("{:.1e}", locus.p),
            format!("{:.1e}", locus.q),
            set_size(locus),
        ]);
        cells
    }

    /// A table of the first `count` responses of a scan.
    pub fn responses(&self, count: usize) -> Grid {
        let mut loci = vec![0_usize; self.mapping.responses.len()];
        for locus in &self.mapping.loci {
            loci[locus.response] += 1;
        }

        let named = self.study.responses().iter().zip(&self.mapping.responses);
        let rows = named.zip(loci).take(count).map(|((name, response), loci)| {
            let heritability = response.heritability.map_or("not tested".into(), percent);
            vec![
                name.clone(),
                response.rows.to_string(),
                loci.to_string(),
                heritability,
            ]
        });
        grid(&["Response", "Samples", "Loci", "Heritability"], 1, rows)
    }
}

/// The title of a table in the summary, whose `file` has `count` rows.
fn title_of(subject: &str, count: usize, file: &str) -> String {
    if count > MOST_LISTED {
        format!("The strongest {MOST_LISTED}; {file} has them all")
    } else {
        subject.into()
    }
}
