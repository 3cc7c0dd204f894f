//! A mapping whose results become data frames.

use std::ops::ControlFlow;

use regweave::{Frame, Marker};
use regweave_io::mapping::{self, Associations, Inputs, PairedStudy, Sheet};
use regweave_map::{Association, Error, MapOptions, Observer};

use crate::failure::Failure;
use crate::threads::in_pool;
use crate::watch::{Progress, Shared, watched};

/// The memory is asked about whenever this many more associations have been kept.
const ASSOCIATIONS_PER_CHECK: usize = 1 << 18;
/// About what an association takes on its way into a data frame.
const BYTES_PER_ASSOCIATION: u64 = 800;

/// What a mapping found, and what the user should be told about it.
pub struct Mapped {
    /// The loci, the findings and the associations, each after its name.
    pub tables: [(&'static str, Sheet); 3],
    /// What was assumed or left out, with the background last.
    pub notes: Vec<String>,
    /// What may make the result wrong.
    pub warnings: Vec<String>,
}

/// Keeps the tests, and passes on the progress.
struct Collector<'a> {
    shared: &'a Shared,
    associations: Associations,
}

impl Observer for Collector<'_> {
    fn progress(&mut self, share: f64) -> ControlFlow<()> {
        self.shared.report(|progress| progress.share = share)
    }

    fn association(&mut self, association: &Association<'_>) -> Result<(), regweave_map::Failure> {
        let count = self.associations.push(association);
        if count.is_multiple_of(ASSOCIATIONS_PER_CHECK) {
            let bytes = BYTES_PER_ASSOCIATION * count as u64;
            regweave_io::require_memory("the table of associations", bytes)
                .map_err(|cause| format!("{cause}; lower max_p"))?;
        }
        Ok(())
    }
}

/// Reads a study and maps it. Meanwhile this thread calls `attend` as [`fit`](crate::fit) does. Messages name options
/// as `spell` does.
///
/// # Errors
/// If the study cannot be read or mapped, or `attend` breaks, which gives [`regweave::Error::Cancelled`].
pub fn map_loci(
    inputs: Inputs,
    mut options: MapOptions,
    spell: fn(&str) -> String,
    attend: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Mapped, Failure> {
    options.validate().map_err(|error| failure(error, spell))?;
    let threads = options.threads.take();
    let work =
        |shared: &Shared| in_pool(threads, || read_and_map(inputs, &options, spell, shared))?;
    watched(work, attend)
}

fn read_and_map(
    inputs: Inputs,
    options: &MapOptions,
    spell: fn(&str) -> String,
    shared: &Shared,
) -> Result<Mapped, Failure> {
    let study = PairedStudy::read(inputs, options)?;
    let mut collector = Collector {
        shared,
        associations: Associations::default(),
    };
    let found = study
        .map(options, &mut collector)
        .map_err(|error| failure(error, spell))?;

    let mut notes = study.remarks.notes.clone();
    notes.extend(study.notes_of(&found));
    notes.push(format!("the background was {}", found.background));

    let responses = study.responses();
    Ok(Mapped {
        tables: [
            ("loci", mapping::loci(&found, responses)),
            ("findings", mapping::findings(&found, responses)),
            ("associations", collector.associations.into_sheet(responses)),
        ],
        notes,
        warnings: study.remarks.warnings(&spell),
    })
}

fn failure(error: Error, spell: fn(&str) -> String) -> Failure {
    Failure::Other(match error {
        Error::Option { name, reason, .. } => format!("{} {reason}", spell(name)),
        other => other.to_string(),
    })
}

/// Gives each column of a table of genotypes its chromosome and position.
///
/// # Errors
/// Unless each column has a chromosome, and a position that is a whole number.
pub fn place_markers(
    x: &mut Frame<'_>,
    chromosomes: &[String],
    positions: &[f64],
) -> Result<(), Failure> {
    let columns = x.names().len();
    if chromosomes.len() != columns || positions.len() != columns {
        let rows = chromosomes.len();
        return Err(Failure::Other(format!(
            "markers has {rows} rows, and x has {columns} columns"
        )));
    }

    for (column, (chromosome, &position)) in chromosomes.iter().zip(positions).enumerate() {
        if chromosome.is_empty() || position < 0.0 || position.fract() != 0.0 {
            let name = regweave::quoted(&x.names()[column]);
            let cause = format!(
                "markers must give {name} a chromosome, and a position in whole base pairs"
            );
            return Err(Failure::Other(cause));
        }
        let locus = (chromosome.as_str().into(), position as u64);
        x.set_marker(column, Marker::new(Default::default(), Some(locus)));
    }
    Ok(())
}
