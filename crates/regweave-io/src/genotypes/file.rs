//! A file of genotypes that is read a region at a time.

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;

use regweave_map::{Block, Failure, Genotypes, Region, Variant, same_chromosome};

use super::bed::check_spare_bits;
use super::companions::genotypes_of_list;
use super::contents::{Format, Records};
use super::excluded::leave_out_excluded;
use super::load::load;
use super::markers::MarkerList;
use super::names::{NamedMarkers, Naming};
use crate::error::Result;
use crate::source::{self, Kind};
use crate::table::Samples;

/// The genotypes of a VCF, a BCF or PLINK's files, as a source for [`regweave_map::map`].
///
/// The values count the ALT allele, which is the first allele of a `.bim` file. Only the lists of samples and
/// markers are held in memory. Opening a VCF or a BCF checks all of it, and copies its values to a temporary
/// file. A large one that is compressed with bgzip is instead read again, so it must not change while it is open.
///
/// ```no_run
/// use regweave_io::GenotypeFile;
/// use regweave_map::Genotypes;
///
/// if let Some(file) = GenotypeFile::open("study.vcf.gz".as_ref())? {
///     println!("{} on {} chromosomes", file.describe(), file.chromosomes().len());
/// }
/// # Ok::<(), regweave_io::Error>(())
/// ```
pub struct GenotypeFile {
    format: Format,
    sample_ids: Vec<String>,
    pub(crate) samples: Option<Samples>,
    markers: NamedMarkers,
    chromosomes: Vec<Chromosome>,
    records: Box<dyn Records>,
    has_dosages: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) warning: Option<String>,
}

struct Chromosome {
    name: String,
    /// The indices of its markers, in order of position.
    markers: Vec<usize>,
}

impl GenotypeFile {
    /// Opens a file, or any one of PLINK's three. The result is `None` if the contents are not in a format of
    /// genotypes. It is also `None` for a pipe, which is left unread for [`read_table`](crate::read_table).
    ///
    /// # Errors
    /// If the file is unreadable, damaged or cut short, if a VCF or a BCF is unsorted or has a stale index, or if
    /// PLINK's files do not belong together.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let path = &genotypes_of_list(path);
        if path.exists() && !path.is_file() {
            return Ok(None);
        }
        let (Kind::Genotypes(kind), stream) = source::open(path)? else {
            return Ok(None);
        };

        let contents = load(path, kind, stream)?;
        if contents.format == Format::Bed {
            check_spare_bits(path, &contents)?;
        }
        let (contents, warning) = leave_out_excluded(path, contents, &[])?;

        let markers = NamedMarkers::new(contents.markers, Naming::ReferenceFirst);
        Ok(Some(Self {
            format: contents.format,
            sample_ids: contents.sample_ids,
            samples: contents.samples,
            chromosomes: by_chromosome(&markers.list),
            markers,
            records: contents.records,
            has_dosages: contents.has_dosages,
            notes: contents.notes,
            warning,
        }))
    }

    /// The samples' ids, all different, in the order of their values. In PLINK's files they are the IIDs, or
    /// `FID_IID` if two families share an IID.
    pub fn sample_ids(&self) -> &[String] {
        &self.sample_ids
    }

    /// A phrase for a summary, such as "358 samples in a VCF, as dosages (DS) of the ALT allele".
    pub fn describe(&self) -> String {
        let (files, values) = match (self.format, self.has_dosages) {
            (Format::Bed, _) => ("PLINK 1 files", "counts of the A1 allele"),
            (Format::Pgen, false) => ("PLINK 2 files", "counts of the ALT allele"),
            (Format::Pgen, true) => ("PLINK 2 files", "dosages of the ALT allele"),
            (Format::Vcf, false) => ("a VCF", "counts (GT) of the ALT allele"),
            (Format::Vcf, true) => ("a VCF", "dosages (DS) of the ALT allele"),
            (Format::Bcf, false) => ("a BCF", "counts (GT) of the ALT allele"),
            (Format::Bcf, true) => ("a BCF", "dosages (DS) of the ALT allele"),
        };
        match self.sample_ids.len() {
            1 => format!("1 sample in {files}, as {values}"),
            count => format!("{count} samples in {files}, as {values}"),
        }
    }

    /// What the reader assumed or changed, for the user to see.
    pub fn notes(&self) -> Vec<String> {
        self.notes.iter().chain(&self.warning).cloned().collect()
    }

    /// Each chromosome, with the position of its last marker.
    pub(crate) fn extents(&self) -> Vec<(String, u64)> {
        let extents = self.chromosomes.iter().filter_map(|chromosome| {
            let last = *chromosome.markers.last()?;
            Some((chromosome.name.clone(), self.position(last)))
        });
        extents.collect()
    }

    /// The indices of a region's markers, in order of position.
    fn markers_in(&self, region: &Region) -> &[usize] {
        let found = self
            .chromosomes
            .iter()
            .find(|chromosome| same_chromosome(&chromosome.name, &region.chromosome));
        let Some(Chromosome { markers, .. }) = found else {
            return &[];
        };

        let from = markers.partition_point(|&j| self.position(j) < *region.positions.start());
        let rest = &markers[from..];
        &rest[..rest.partition_point(|&j| self.position(j) <= *region.positions.end())]
    }

    fn position(&self, marker: usize) -> u64 {
        self.markers.list.position(marker)
    }

    /// Makes `variant` the marker with this index, in the memory that it already has.
    fn overwrite(&self, variant: &mut Variant, index: usize) {
        let entry = self.markers.get(index, &mut variant.id);
        variant.position = entry.position;
        entry.chromosome.clone_into(&mut variant.chromosome);
        entry.counted.clone_into(&mut variant.effect_allele);
        entry.reference.clone_into(&mut variant.other_allele);
    }
}

/// The chromosomes in the order of their first markers, each with the spelling that it has there.
fn by_chromosome(list: &MarkerList) -> Vec<Chromosome> {
    let mut chromosomes = Vec::new();
    let spellings = list.spellings().iter();
    let of_spelling: Vec<usize> = spellings
        .map(|name| find_or_add(&mut chromosomes, name))
        .collect();

    for index in 0..list.len() {
        let number = of_spelling[list.spelling_of(index)];
        chromosomes[number].markers.push(index);
    }

    for Chromosome { markers, .. } in &mut chromosomes {
        markers.sort_unstable_by_key(|&j| (list.position(j), j));
        markers.shrink_to_fit();
    }
    chromosomes
}

fn find_or_add(chromosomes: &mut Vec<Chromosome>, name: &str) -> usize {
    let known = chromosomes
        .iter()
        .position(|chromosome| same_chromosome(&chromosome.name, name));
    known.unwrap_or_else(|| {
        chromosomes.push(Chromosome {
            name: name.into(),
            markers: Vec::new(),
        });
        chromosomes.len() - 1
    })
}

impl Genotypes for GenotypeFile {
    fn sample_count(&self) -> usize {
        self.sample_ids.len()
    }

    fn chromosomes(&self) -> Vec<String> {
        let names = self.chromosomes.iter().map(|chromosome| &chromosome.name);
        names.cloned().collect()
    }

    fn read(
        &self,
        region: &Region,
        size: usize,
        visit: &mut dyn FnMut(&Block) -> ControlFlow<()>,
    ) -> std::result::Result<(), Failure> {
        let samples = self.sample_count();
        let mut block = Block::default();

        for markers in self.markers_in(region).chunks(size.max(1)) {
            block.variants.resize_with(markers.len(), Variant::default);
            for (variant, &index) in block.variants.iter_mut().zip(markers) {
                self.overwrite(variant, index);
            }

            block.dosages.resize(markers.len() * samples, 0.0);
            let mut start = 0;
            self.records.visit(markers, &mut |values| {
                values.write_to(&mut block.dosages[start..start + samples]);
                start += samples;
            })?;

            if visit(&block).is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for GenotypeFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GenotypeFile")
            .field(&self.describe())
            .finish()
    }
}
