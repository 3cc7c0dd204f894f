//! Gathers the sites of a VCF or a BCF into [`Contents`].

use std::collections::HashSet;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use noodles_bgzf::VirtualPosition;
use regweave_map::same_chromosome;
use tempfile::SpooledTempFile;

use super::calls::Samples;
use super::index::IndexCheck;
use crate::error::{Error, Result, quoted};
use crate::genotypes::bytes::Parsed;
use crate::genotypes::contents::{Contents, Format};
use crate::genotypes::markers::{Entry, MarkerList};
use crate::genotypes::store::{PlainRecords, Starts, Store, temporary_file, uncopied};

/// The columns of a VCF before those of the samples.
pub(crate) const FIXED_COLUMNS: [&str; 9] = [
    "#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT",
];
const BUFFER_BYTES: usize = 1 << 18;

/// A record apart from its samples.
pub(super) struct Site<'a> {
    pub chromosome: &'a str,
    /// The number that a BCF has for the chromosome.
    pub contig: Option<usize>,
    pub position: u64,
    /// It is empty or a dot if the site has none.
    pub id: &'a str,
    pub reference: &'a str,
    pub alternatives: Vec<&'a str>,
}

impl Site<'_> {
    /// Each ALT allele is a marker. A site without any is one marker, at which every call counts 0.
    pub fn marker_count(&self) -> usize {
        self.alternatives.len().max(1)
    }
}

/// The ids in the line of a header that names the columns.
pub(super) fn sample_ids(line: &str) -> Parsed<Vec<String>> {
    let columns: Vec<&str> = line.trim_end().split('\t').map(str::trim).collect();
    let (fixed, ids) = columns.split_at(columns.len().min(FIXED_COLUMNS.len()));
    if !FIXED_COLUMNS.starts_with(fixed) {
        return Err(format!(
            "the header must end with the columns {} and the samples, with tabs between them",
            FIXED_COLUMNS.join(" ")
        ));
    }
    if ids.is_empty() {
        return Err("the header names no samples, so the file has no genotypes".into());
    }

    let mut seen = HashSet::new();
    match ids.iter().find(|id| id.is_empty() || !seen.insert(**id)) {
        Some(&"") => Err("a sample has no id".into()),
        Some(id) => Err(format!("the id {} is repeated", quoted(id))),
        None => Ok(ids.iter().copied().map(String::from).collect()),
    }
}

/// The counts that the notes report.
#[derive(Default)]
struct Tally {
    split_sites: usize,
    haploid_calls: usize,
    partly_missing_calls: usize,
    markers_with_dosages: usize,
}

pub(super) struct Collector<'a> {
    path: &'a Path,
    order: Order,
    indexes: Vec<IndexCheck>,
    markers: MarkerList,
    file: BufWriter<SpooledTempFile>,
    /// Where each marker's record starts in `file`, and where the last one ends.
    starts: Vec<u64>,
    record: Vec<u8>,
    tally: Tally,
}

impl<'a> Collector<'a> {
    pub fn new(path: &'a Path) -> Result<Self> {
        Ok(Self {
            path,
            order: Order::default(),
            indexes: IndexCheck::all_beside(path)?,
            markers: MarkerList::default(),
            file: BufWriter::with_capacity(BUFFER_BYTES, temporary_file()),
            starts: vec![0],
            record: Vec::new(),
            tally: Tally::default(),
        })
    }

    /// Adds a site's markers. `span` is where its record lies in a BGZF file, and `locate` says so in an error.
    pub fn add(
        &mut self,
        site: &Site<'_>,
        samples: &Samples,
        span: Option<Range<VirtualPosition>>,
        locate: impl Fn(String) -> Error,
    ) -> Result<()> {
        self.order.advance(site).map_err(locate)?;
        for index in &mut self.indexes {
            index.observe(site.chromosome, site.contig, site.position, span.clone());
        }

        for allele in 1..=site.marker_count() {
            self.markers.push(Entry {
                chromosome: site.chromosome,
                position: site.position,
                id: if site.id.is_empty() { "." } else { site.id },
                counted: site.alternatives.get(allele - 1).unwrap_or(&"."),
                reference: site.reference,
            });

            samples.encode(allele, &mut self.record);
            self.file
                .write_all(&self.record)
                .map_err(uncopied(self.path))?;
            let start = self.starts[self.starts.len() - 1];
            self.starts.push(start + self.record.len() as u64);
        }

        self.tally.add(site, samples);
        Ok(())
    }

    /// An index is judged only now, so that a fault of the file itself is the one that is reported.
    pub fn finish(self, format: Format, sample_ids: Vec<String>) -> Result<Contents> {
        if self.markers.len() == 0 {
            return Err(Error::new(
                self.path,
                "has a header, and no records after it",
            ));
        }
        for index in self.indexes {
            index.finish(self.path)?;
        }

        let file = self
            .file
            .into_inner()
            .map_err(|error| uncopied(self.path)(error.into_error()))?;
        Ok(Contents {
            format,
            records: Box::new(PlainRecords {
                store: Store::new(self.path, Box::new(file), Starts::Listed(self.starts)),
                samples: sample_ids.len(),
            }),
            sample_ids,
            has_dosages: self.tally.markers_with_dosages > 0,
            notes: self.tally.notes(self.markers.len()),
            markers: self.markers,
        })
    }
}

impl Tally {
    fn add(&mut self, site: &Site<'_>, samples: &Samples) {
        self.split_sites += usize::from(site.marker_count() > 1);
        self.haploid_calls += samples.haploid_calls();
        if samples.has_dosages() {
            self.markers_with_dosages += site.marker_count();
        } else {
            self.partly_missing_calls += samples.partly_missing_calls();
        }
    }

    fn notes(&self, markers: usize) -> Vec<String> {
        let mut notes = Vec::new();
        if self.split_sites > 0 {
            let sites = counted(self.split_sites, "multi-allelic site");
            notes.push(format!("split {sites} into one marker for each ALT allele"));
        }
        if self.haploid_calls > 0 {
            let calls = counted(self.haploid_calls, "haploid call");
            notes.push(format!(
                "counted the allele of {calls} twice, as PLINK does"
            ));
        }
        if self.partly_missing_calls > 0 {
            let calls = counted(self.partly_missing_calls, "call");
            notes.push(format!("read {calls} with one missing allele as missing"));
        }
        if (1..markers).contains(&self.markers_with_dosages) {
            let others = counted(markers - self.markers_with_dosages, "marker");
            notes.push(format!(
                "read the calls (GT) of {others} without dosages (DS)"
            ));
        }
        notes
    }
}

fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// Requires the sites of each chromosome to be together, and in order of position.
#[derive(Default)]
struct Order {
    /// Those seen so far, with the present one last.
    chromosomes: Vec<String>,
    position: u64,
}

impl Order {
    fn advance(&mut self, site: &Site<'_>) -> Parsed<()> {
        let chromosome = site.chromosome;
        let seen = &self.chromosomes;
        let known = seen
            .iter()
            .rposition(|name| same_chromosome(name, chromosome));

        let fault = match known {
            None => {
                self.chromosomes.push(chromosome.into());
                None
            }
            Some(index) if index + 1 < seen.len() => Some(format!(
                "chromosome {chromosome} starts again after {}",
                seen[seen.len() - 1]
            )),
            Some(_) if site.position < self.position => Some(format!(
                "{chromosome}:{} comes after {chromosome}:{}",
                site.position, self.position
            )),
            Some(_) => None,
        };
        self.position = site.position;

        match fault {
            Some(fault) => Err(format!(
                "the file is not sorted: {fault}; sort it with bcftools sort"
            )),
            None => Ok(()),
        }
    }
}
