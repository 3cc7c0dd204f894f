//! Gathers the sites of a VCF or a BCF into [`Contents`].

use std::collections::HashSet;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::Path;

use noodles_bgzf::VirtualPosition;
use regweave_map::same_chromosome;
use tempfile::SpooledTempFile;

use super::calls::Samples;
use super::decoder::{Decoded, Decoder, Site};
use super::index::IndexCheck;
use super::input::Input;
use super::reread::{Reread, Stamp};
use crate::error::{Error, Result, quoted};
use crate::genotypes::bytes::Parsed;
use crate::genotypes::contents::{Contents, Format, Records};
use crate::genotypes::markers::{Entry, MarkerList};
use crate::genotypes::store::{PlainRecords, Starts, Store, temporary_file, uncopied};
use crate::source::unreadable;

/// The columns of a VCF before those of the samples.
pub(crate) const FIXED_COLUMNS: [&str; 9] = [
    "#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT",
];
const BUFFER_BYTES: usize = 1 << 18;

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

/// Reads all records, from an `input` that is at the first. A BGZF file is not copied beyond `max_copy_bytes`.
pub(super) fn collect(
    path: &Path,
    format: Format,
    decoder: Box<dyn Decoder>,
    input: Input,
    max_copy_bytes: u64,
) -> Result<Contents> {
    let mut collector = Collector {
        path,
        stamp: Stamp::of(path).map_err(unreadable(path))?,
        order: Order::default(),
        indexes: IndexCheck::all_beside(path)?,
        markers: MarkerList::default(),
        copy: Some(TemporaryCopy::new()),
        max_copy_bytes,
        site_starts: Vec::new(),
        tally: Tally::default(),
    };
    decoder.decode(path, input, &mut |decoded| {
        collector.add(&decoded).map(ControlFlow::Continue)
    })?;
    collector.finish(format, decoder)
}

struct Collector<'a> {
    path: &'a Path,
    stamp: Stamp,
    order: Order,
    indexes: Vec<IndexCheck>,
    markers: MarkerList,
    /// It is `None` once it has been given up.
    copy: Option<TemporaryCopy>,
    max_copy_bytes: u64,
    /// Where the record of each marker's site starts, if the file is in BGZF.
    site_starts: Vec<VirtualPosition>,
    tally: Tally,
}

impl Collector<'_> {
    /// Adds a site's markers.
    fn add(&mut self, decoded: &Decoded<'_>) -> Result<()> {
        let Decoded {
            site,
            samples,
            span,
            locate,
        } = decoded;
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
            self.site_starts
                .extend(span.as_ref().map(|span| span.start));
            if let Some(copy) = &mut self.copy {
                copy.push(samples, allele).map_err(uncopied(self.path))?;
            }
        }

        if span.is_some() {
            self.copy.take_if(|copy| copy.size() > self.max_copy_bytes);
        }
        self.tally.add(site, samples);
        Ok(())
    }

    /// An index is judged only now, so that a fault of the file itself is the one that is reported.
    fn finish(self, format: Format, decoder: Box<dyn Decoder>) -> Result<Contents> {
        let path = self.path;
        if self.markers.len() == 0 {
            return Err(Error::new(path, "has a header, and no records after it"));
        }
        for index in self.indexes {
            index.finish(path)?;
        }

        let sample_ids = decoder.sample_ids().to_vec();
        let records: Box<dyn Records> = match self.copy {
            Some(copy) => Box::new(PlainRecords {
                store: copy.into_store(path).map_err(uncopied(path))?,
                samples: sample_ids.len(),
            }),
            None => Box::new(Reread::new(path, self.stamp, decoder, self.site_starts)?),
        };
        Ok(Contents {
            format,
            records,
            sample_ids,
            samples: None,
            has_dosages: self.tally.markers_with_dosages > 0,
            notes: self.tally.notes(self.markers.len()),
            markers: self.markers,
        })
    }
}

/// The values of the markers so far.
struct TemporaryCopy {
    file: BufWriter<SpooledTempFile>,
    /// Where each marker's record starts in `file`, and where the last one ends.
    starts: Vec<u64>,
    record: Vec<u8>,
}

impl TemporaryCopy {
    fn new() -> Self {
        Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, temporary_file()),
            starts: vec![0],
            record: Vec::new(),
        }
    }

    fn size(&self) -> u64 {
        self.starts[self.starts.len() - 1]
    }

    fn push(&mut self, samples: &Samples, allele: usize) -> io::Result<()> {
        samples.encode(allele, &mut self.record);
        self.starts.push(self.size() + self.record.len() as u64);
        self.file.write_all(&self.record)
    }

    fn into_store(self, path: &Path) -> io::Result<Store> {
        let file = self.file.into_inner()?;
        Ok(Store::new(
            path,
            Box::new(file),
            Starts::Listed(self.starts),
        ))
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
