//! The CSV files that show a model by the names of its columns.

use std::collections::HashSet;
use std::io::{self, Write};

use regweave::{Coefficient, Findings};

use crate::model_file::ModelFile;
use crate::write::{CsvWriter, write_entries, write_matrix};

const FINDING_COLUMNS: [&str; 6] = [
    "response",
    "set",
    "predictor",
    "probability",
    "effect",
    "sd",
];
/// The further columns of a finding, if the predictors are PLINK's markers.
const MARKER_COLUMNS: [&str; 3] = ["chromosome", "position", "allele"];
/// Below this inclusion probability, a predictor that is in no credible set counts as background.
const LEAST_PROBABILITY: f64 = 0.01;

impl ModelFile {
    /// Writes `coefficients.csv`: the non-zeros of W.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_coefficients(&self, out: impl Write) -> io::Result<()> {
        self.write_coefficients_where(out, |_| true)
    }

    /// The same without the rows of a dense background. A model that has findings keeps the rows of its kept
    /// predictors, of its credible sets, and of any other inclusion probability of at least 1%.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_coefficients_without_background(&self, out: impl Write) -> io::Result<()> {
        let report = self.model.report();
        let Some(findings) = &report.findings else {
            return self.write_coefficients(out);
        };

        let effects = effects_of(findings);
        let kept: HashSet<usize> = report.kept.iter().copied().collect();
        self.write_coefficients_where(out, |entry| {
            kept.contains(&entry.predictor) || effects.contains(&(entry.predictor, entry.response))
        })
    }

    fn write_coefficients_where(
        &self,
        out: impl Write,
        is_wanted: impl Fn(&Coefficient) -> bool,
    ) -> io::Result<()> {
        let stability = self.model.report().stability.as_ref();
        let mut header = vec!["predictor", "response", "value"];
        if stability.is_some() {
            header.push("stability");
        }

        let mut writer = CsvWriter::new(out, header)?;
        for entry in self
            .model
            .coefficients()
            .iter()
            .filter(|entry| is_wanted(entry))
        {
            let predictor = self.predictors[entry.predictor].as_str();
            let response = self.responses[entry.response].as_str();
            let share = stability
                .map(|stability| stability.of_coefficient(entry.predictor, entry.response));
            writer.row(
                [predictor, response],
                [entry.value].into_iter().chain(share),
            )?;
        }
        writer.finish()
    }

    /// Writes `precision.csv`: the non-zeros of Ω on and above the diagonal.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_precision(&self, out: impl Write) -> io::Result<()> {
        let entries = self.model.precision_entries();
        let stability = self.model.report().stability.as_ref();
        write_entries(out, &self.responses, entries, stability)
    }

    /// Writes `loadings.csv`: each response's loading on each hidden factor.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_loadings(&self, out: impl Write) -> io::Result<()> {
        let loadings = self.model.loadings();
        let names: Vec<String> = (1..=loadings.ncols())
            .map(|number| format!("factor{number}"))
            .collect();
        write_matrix(out, Some(("response", &self.responses)), &names, loadings)
    }

    /// Writes `findings.csv`: a row for each member of each credible set. A response's sets are numbered
    /// from 1, the strongest first. For PLINK's markers, the chromosome, position and counted allele follow.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_findings(&self, out: impl Write) -> io::Result<()> {
        let has_loci = self.has_loci();
        let mut header = FINDING_COLUMNS.to_vec();
        if has_loci {
            header.extend(MARKER_COLUMNS);
        }

        let mut writer = CsvWriter::new(out, header)?;
        let findings = &self.model.report().findings;
        for (number, set) in findings.iter().flat_map(Findings::numbered_sets) {
            for member in &set.members {
                let mut cells = vec![
                    self.responses[set.response].clone(),
                    number.to_string(),
                    self.predictors[member.predictor].clone(),
                    format!("{:?}", member.probability),
                    format!("{:?}", member.effect),
                    format!("{:?}", member.sd),
                ];
                if has_loci {
                    cells.extend(self.marker_cells(member.predictor));
                }
                writer.row(cells.iter().map(String::as_str), [])?;
            }
        }
        writer.finish()
    }

    /// A predictor's cells under [`MARKER_COLUMNS`]. What is not known is empty.
    fn marker_cells(&self, predictor: usize) -> [String; 3] {
        let allele = match self.marker(predictor) {
            Some(marker) => marker.alleles[0].to_string(),
            None => String::new(),
        };
        match self.locus(predictor) {
            Some((chromosome, position)) => [chromosome.to_owned(), position.to_string(), allele],
            None => [String::new(), String::new(), allele],
        }
    }

    /// Writes `stability.csv`: everything that any refit selected, whether the model has it or not.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_stability(&self, out: impl Write) -> io::Result<()> {
        let mut writer = CsvWriter::new(out, ["kind", "from", "to", "stability"])?;
        let Some(stability) = &self.model.report().stability else {
            return writer.finish();
        };

        for &(from, to, share) in &stability.coefficients {
            writer.row(
                ["coefficient", &self.predictors[from], &self.responses[to]],
                [share],
            )?;
        }
        for &(from, to, share) in &stability.edges {
            writer.row(
                ["edge", &self.responses[from], &self.responses[to]],
                [share],
            )?;
        }
        writer.finish()
    }
}

/// The (predictor, response) pairs at which a single effect may lie.
fn effects_of(findings: &Findings) -> HashSet<(usize, usize)> {
    let mut pairs = HashSet::new();
    for set in &findings.sets {
        pairs.extend(
            set.members
                .iter()
                .map(|member| (member.predictor, set.response)),
        );
    }
    for &(predictor, response, probability) in &findings.probabilities {
        if probability >= LEAST_PROBABILITY {
            pairs.insert((predictor, response));
        }
    }
    pairs
}
