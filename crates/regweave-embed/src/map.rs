//! A mapping whose results become data frames.

use std::ops::ControlFlow;
use std::path::PathBuf;

use regweave::{Frame, Marker};
use regweave_io::mapping::{self, Associations, Inputs, PairedStudy, Positions, Sheet};
use regweave_map::{Association, Error, MapOptions, Observer};

use crate::advice::{in_arguments, in_warning};
use crate::atlas::{Atlas, Survey};
use crate::failure::Failure;
use crate::threads::in_pool;
use crate::watch::{Progress, Shared, watched};

/// The memory is asked about whenever this many more associations have been kept.
const ASSOCIATIONS_PER_CHECK: usize = 1 << 18;
/// About what an association takes on its way into a data frame.
const BYTES_PER_ASSOCIATION: u64 = 800;

/// What a mapping found, and what the user should be told about it.
pub struct Mapped {
    /// The loci, the findings and the associations, and with a window the responses and the weights, each after its
    /// name.
    pub tables: Vec<(&'static str, Sheet)>,
    /// The numbers of its plots.
    pub atlas: Atlas,
    /// What was assumed or left out, with the background last.
    pub notes: Vec<String>,
    /// What may make the result wrong.
    pub warnings: Vec<String>,
}

/// The responses' positions as an interpreter passes them.
#[derive(serde::Deserialize)]
#[serde(untagged)]
pub enum GivenPositions {
    /// A file.
    Path(PathBuf),
    /// The title and the cells of each column of a data frame.
    Columns(Vec<(String, Vec<String>)>),
}

impl GivenPositions {
    /// The table. Messages name options as `spell` does.
    ///
    /// # Errors
    /// If the file cannot be read.
    pub fn read(self, spell: fn(&str) -> String) -> Result<Positions, Failure> {
        match self {
            Self::Path(path) => Positions::read(&path).map_err(|error| unreadable(&error, spell)),
            Self::Columns(columns) => Ok(Positions::of_columns("positions", &columns)),
        }
    }
}

/// Keeps the tests, and passes on the progress.
struct Collector<'a> {
    shared: &'a Shared,
    associations: Associations,
    survey: Survey,
}

impl Observer for Collector<'_> {
    fn progress(&mut self, share: f64) -> ControlFlow<()> {
        self.shared.report(|progress| progress.share = share)
    }

    fn association(&mut self, association: &Association<'_>) -> Result<(), regweave_map::Failure> {
        self.survey.add(association);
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
    if inputs.covariates.is_none() && !inputs.factors.is_empty() {
        let cause = format!("{} names covariates, and there are none", spell("factors"));
        return Err(Failure::Other(cause));
    }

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
    let study = PairedStudy::read(inputs, options).map_err(|error| unreadable(&error, spell))?;
    let mut collector = Collector {
        shared,
        associations: Associations::default(),
        survey: Survey::new(&study, options).map_err(|error| failure(error, spell))?,
    };
    let found = study
        .map(options, &mut collector)
        .map_err(|error| failure(error, spell))?;
    let atlas = collector
        .survey
        .into_atlas(&study, options, &found)
        .map_err(|error| failure(error, spell))?;

    let of_files = study.remarks.notes.iter();
    let mut notes: Vec<String> = of_files.map(|note| in_arguments(note, spell)).collect();
    notes.extend(study.notes_of(&found));
    notes.push(format!("the background was {}", found.background));

    let responses = study.responses();
    let mut tables = vec![
        ("loci", mapping::loci(&found, responses)),
        ("findings", mapping::findings(&found, responses)),
        ("associations", collector.associations.into_sheet(responses)),
    ];
    if options.window.is_some() {
        let windows = mapping::responses(&found.responses, responses, study.sites());
        tables.extend([("responses", windows), ("weights", mapping::bands(&found))]);
    }

    let warnings = study.remarks.warnings(&|option| match option {
        // Unlike a fit, a mapping has an argument for this, since its covariates may be a file.
        "factor" => format!("the argument {}", spell("factors")),
        _ => in_warning(option, spell),
    });
    Ok(Mapped {
        tables,
        atlas,
        notes,
        warnings: warnings
            .iter()
            .map(|text| in_arguments(text, spell))
            .collect(),
    })
}

fn unreadable(error: &regweave_io::Error, spell: fn(&str) -> String) -> Failure {
    Failure::Other(in_arguments(&error.to_string(), spell))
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
