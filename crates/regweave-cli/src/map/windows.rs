//! What a mapping by windows found and learned, in words and tables.

use regweave_io::mapping::PairedStudy;
use regweave_map::{Band, Locus, MapOptions, Mapping, ResponseSummary, Width};
use regweave_plot::Grid;

use crate::words::{Fact, counted, grid, number, percent};

/// The outcome of a mapping that had a window.
#[derive(Clone, Copy)]
pub struct Windows<'a> {
    pub study: &'a PairedStudy,
    pub options: &'a MapOptions,
    pub mapping: &'a Mapping,
    pub width: Width,
}

impl<'a> Windows<'a> {
    fn summaries(self) -> &'a [ResponseSummary] {
        &self.mapping.responses
    }

    /// The columns of the responses that were tested, from the smallest p-value up.
    pub fn tested(self) -> Vec<usize> {
        let summaries = self.summaries().iter().enumerate();
        let mut tested: Vec<(usize, f64)> = summaries
            .filter_map(|(column, summary)| Some((column, summary.p?)))
            .collect();
        tested.sort_by(|a, b| a.1.total_cmp(&b.1));
        tested.into_iter().map(|(column, _)| column).collect()
    }

    pub fn headline(self) -> String {
        let fdr = self.options.fdr;
        let is_found = |summary: &&ResponseSummary| summary.q.is_some_and(|q| q <= fdr);
        let found = self.summaries().iter().filter(is_found).count();
        let loci = self.mapping.loci.iter();
        let sets = loci.filter(|locus| !locus.credible_set.is_empty()).count();

        let tested = counted(self.tested().len(), "tested response");
        let width = self.width;
        if found == 0 {
            return format!(
                "Found no effect within {width} for {tested}, at a false discovery rate of {fdr}."
            );
        }
        format!(
            "Found an effect within {width} for {found} of {tested}, at a false discovery rate of {fdr}, with {}.",
            counted(sets, "credible set")
        )
    }

    /// What became of the prior and of the cleaning.
    pub fn facts(self) -> [Fact; 2] {
        [
            Fact::new("Prior", self.prior()),
            Fact::new("Cleaning", self.cleaning()),
        ]
    }

    pub fn could_not_learn(self) -> bool {
        self.options.learn_prior && self.mapping.bands.is_empty()
    }

    pub fn prior(self) -> String {
        let flat = "so every marker of a window was as likely a cause as any other";
        if !self.options.learn_prior {
            format!("off (--no-prior), {flat}")
        } else if self.could_not_learn() {
            format!("could not be learned, {flat}")
        } else {
            format!("learned from {}", counted(self.tested().len(), "response"))
        }
    }

    pub fn cleaning(self) -> String {
        if !self.options.cleaning {
            return "off (--no-cleaning)".into();
        }
        let summaries = self.summaries().iter();
        let mut shares: Vec<f64> = summaries
            .filter_map(|summary| summary.noise_removed)
            .collect();
        shares.sort_by(f64::total_cmp);

        match shares.last() {
            Some(&most) if most > 0.0 => format!(
                "removed {} of the noise of the median response, and at most {}",
                percent(shares[shares.len() / 2]),
                percent(most)
            ),
            _ => "removed nothing, since no distant responses predicted any noise".into(),
        }
    }

    /// Each band of distance, after its name, such as `3-10kb`.
    pub fn bands(self) -> Vec<(String, Band)> {
        let mut from = "0".to_string();
        let mut named = Vec::new();
        for &band in &self.mapping.bands {
            let to = Width::new(band.reach).to_string();
            let unit = to.trim_start_matches(|c: char| !c.is_alphabetic());
            let start = from.strip_suffix(unit).unwrap_or(&from);
            named.push((format!("{start}-{to}"), band));
            from = to;
        }
        named
    }

    pub fn weights(self) -> Grid {
        let bands = self.bands().into_iter();
        let rows = bands.map(|(name, band)| vec![name, number(band.weight), percent(band.share)]);
        grid(&["Distance", "Weight", "Share of causes"], 1, rows)
    }

    /// A table of this many of the strongest responses, each with its strongest locus.
    pub fn responses(self, count: usize) -> Grid {
        let mut header = vec![
            "Response", "Position", "Lead", "Distance", "Effect", "Set size", "Loci", "Markers",
            "p", "q",
        ];
        if self.options.cleaning {
            header.push("Cleaned");
        }
        let strongest = self.tested().into_iter().take(count);
        grid(&header, 3, strongest.map(|column| self.row(column)))
    }

    fn row(self, column: usize) -> Vec<String> {
        let study = self.study;
        let summary = &self.summaries()[column];
        let site = study.sites()[column].as_ref();
        let loci = self.loci_of(column);

        let mut cells = vec![
            study.responses()[column].clone(),
            site.map_or(String::new(), |site| {
                format!("{}:{}", site.chromosome, site.position)
            }),
        ];
        cells.extend(match loci.first().zip(site) {
            Some((locus, site)) => [
                locus.lead.id.clone(),
                locus.lead.position.abs_diff(site.position).to_string(),
                number(locus.effect),
                set_size(locus),
            ],
            None => Default::default(),
        });

        cells.extend([loci.len().to_string(), summary.markers.to_string()]);
        for value in [summary.p, summary.q] {
            cells.push(value.map_or(String::new(), |value| format!("{value:.1e}")));
        }
        if self.options.cleaning {
            cells.push(summary.noise_removed.map_or(String::new(), percent));
        }
        cells
    }

    fn loci_of(self, column: usize) -> &'a [Locus] {
        let loci = &self.mapping.loci;
        let start = loci.partition_point(|locus| locus.response < column);
        let end = loci.partition_point(|locus| locus.response <= column);
        &loci[start..end]
    }
}

/// The number of markers in a locus's credible set.
pub fn set_size(locus: &Locus) -> String {
    match locus.credible_set.len() {
        0 => "none".into(),
        size => size.to_string(),
    }
}
