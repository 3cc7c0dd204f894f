//! From the user's files or tables to a study whose samples are paired.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use regweave::{Frame, MissingX, Remarks, TableOptions, Training};
use regweave_map::{MapOptions, Mapping, Observer, Region, Site, Study, same_chromosome};

use super::predictors::Markers;
use super::sites;
use crate::error::{Error, Result, listed, quoted};
use crate::genotypes::GenotypeFile;
use crate::join::{join, join_covariates};
use crate::name_list;
use crate::read::{Positions, ReadOptions, read_table};
use crate::table::Table;

/// One of the tables of a study.
pub enum Input {
    /// A file, and what the user said about reading it.
    File(PathBuf, Box<ReadOptions>),
    /// A table in memory. Its rows pair by id if it has ids.
    Table(Box<Table>),
}

impl Input {
    /// A file whose form is to be worked out.
    pub fn file(path: PathBuf) -> Self {
        Self::File(path, Box::default())
    }

    /// A table in memory.
    pub fn frame(frame: Frame<'static>) -> Self {
        Self::Table(Box::new(Table::from_frame(frame)))
    }

    /// The table. `adapt` sets the options that follow from what a file is read for.
    fn read(self, adapt: impl FnOnce(&mut ReadOptions)) -> Result<Table> {
        match self {
            Self::Table(table) => Ok(*table),
            Self::File(path, mut options) => {
                options.allow_missing = true;
                options.will_reconcile = true;
                adapt(&mut options);
                read_table(&path, &options)
            }
        }
    }
}

/// All that a study is made from.
pub struct Inputs {
    /// The genotypes, or any table of predictors.
    pub x: Input,
    /// The responses.
    pub y: Input,
    /// The covariates. Those of text become factors.
    pub covariates: Option<Input>,
    /// Where the responses lie, in place of what a phenotype BED says.
    pub positions: Option<Positions>,
    /// The responses to map. With none, all are mapped.
    pub responses: Vec<String>,
    /// The covariates whose numbers are codes, and which become factors.
    pub factors: Vec<String>,
    /// Whether each of `responses` and `factors` is a list of names between commas, as the value of a flag is.
    pub has_lists: bool,
    /// Pair the samples in order, whatever their ids.
    pub by_position: bool,
    /// Fill a missing covariate with its mean, instead of dropping the sample.
    pub fills_covariates: bool,
}

impl Inputs {
    /// These tables, with no further settings.
    pub fn new(x: Input, y: Input, covariates: Option<Input>) -> Self {
        Self {
            x,
            y,
            covariates,
            positions: None,
            responses: Vec::new(),
            factors: Vec::new(),
            has_lists: false,
            by_position: false,
            fills_covariates: false,
        }
    }
}

/// Genotypes, responses and covariates of the samples that have all three.
pub struct PairedStudy {
    markers: Markers,
    /// For each row of the tables, its sample among the genotypes.
    samples: Vec<usize>,
    /// The covariates as X, and the responses as Y.
    tables: Training<'static>,
    /// One for each response.
    sites: Vec<Option<Site>>,
    /// How each table was read and how they were paired, each after a label.
    pub facts: Vec<(&'static str, String)>,
    /// What was assumed, suspected or left out.
    pub remarks: Remarks,
    /// The names in [`ReadOptions::drop`] that some file had.
    pub dropped: Vec<String>,
}

/// X, once it has only the samples that it shares with Y.
struct Opened {
    markers: Markers,
    /// A table without columns, which stands for X in further joins. Its row numbers count the samples from 1.
    roster: Table,
}

/// What is learned while the tables are read.
#[derive(Default)]
struct Log {
    facts: Vec<(&'static str, String)>,
    remarks: Remarks,
    dropped: Vec<String>,
}

impl Log {
    /// Describes a table as it was before it `lost` this many samples in a join.
    fn record(&mut self, label: &'static str, table: &Table, lost: usize) {
        let frame = table.frame();
        let ids = match frame.ids() {
            Some([first, ..]) => format!("ids such as {}", quoted(first)),
            _ => "no ids".into(),
        };
        let columns = frame.describe_columns();

        let text = format!(
            "{}: {} samples and {columns}, {ids}",
            frame.origin(),
            frame.rows() + lost
        );
        self.facts.push((label, text));
        self.dropped.extend_from_slice(table.dropped());
    }

    fn take_remarks(&mut self, table: &mut Table) {
        let remarks = std::mem::take(table.frame.remarks_mut());
        self.remarks.absorb(table.frame.origin(), &remarks);
    }
}

impl PairedStudy {
    /// Reads and pairs the tables, for a mapping with these options. It uses rayon's threads.
    ///
    /// # Errors
    /// If a table cannot be read, the tables share no sample, X has no markers on the chromosome of the region, or
    /// there is a window and the responses or the markers have no positions for it.
    pub fn read(inputs: Inputs, options: &MapOptions) -> Result<Self> {
        let by_position = inputs.by_position;
        let [responses, factors] = [&inputs.responses, &inputs.factors].map(|values| Names {
            values,
            are_lists: inputs.has_lists,
        });
        let mut log = Log::default();

        // Y comes first, so that a fault in it need not wait for the genotypes to be decoded.
        let mut y = read_responses(inputs.y, &responses)?;
        let positions = inputs.positions.as_ref();
        sites::check_request(&y, positions, options)?;

        let Opened {
            markers,
            mut roster,
        } = open_beside(inputs.x, &mut y, by_position, &mut log)?;
        if let Some(region) = &options.region {
            check_region(region, &markers, roster.path())?;
        }

        // Only now is it certain which way round Y is, and so what the responses are called.
        if let Some(positions) = positions {
            sites::place(&mut y, positions, &mut log.remarks)?;
        }
        if options.window.is_some() {
            let origin = positions.map_or(y.path(), Positions::path);
            sites::check_windows(&y, origin, &markers, roster.path())?;
        }
        if !inputs.responses.is_empty() {
            log.remarks.notes.extend(sites::note_on_choice(options));
        }

        let is_by_id = !by_position && roster.ids().is_some() && y.ids().is_some();
        let mut table_options = TableOptions::default();
        table_options.missing_x = if inputs.fills_covariates {
            MissingX::Mean
        } else {
            MissingX::Drop
        };
        let covariates = match inputs.covariates {
            Some(input) => {
                let samples = roster.frame.ids().or(y.frame.ids());
                let mut table = read_covariates(input, samples, &factors, table_options.missing_x)?;
                let columns: Vec<String> = table.frame.all_names().cloned().collect();
                table_options.factors = factors.among(&columns);
                log.record("Covariates", &table, 0);
                table_options.keep =
                    join_covariates(&mut roster, Some(&mut y), &mut table, by_position)?;
                table
            }
            None => roster_of(roster.path(), roster.frame.rows(), None)?,
        };
        log.take_remarks(&mut roster);

        let start_sites = std::mem::take(&mut y.start_sites);
        let tables = prepare(covariates, y, &table_options)?;
        let sites = tables.tables().1.names().iter().map(|name| {
            let site = start_sites.get(name)?;
            Some(Site::new(&site.chromosome, site.position))
        });
        let sites = sites.collect();
        let numbers = roster.frame.row_numbers();
        let samples: Vec<usize> = tables.rows().iter().map(|&row| numbers[row] - 1).collect();

        let way = if is_by_id { "id" } else { "position" };
        log.facts
            .push(("Paired", format!("{} samples by {way}", samples.len())));
        log.remarks.extend(tables.remarks());
        Ok(Self {
            markers,
            samples,
            tables,
            sites,
            facts: log.facts,
            remarks: log.remarks,
            dropped: log.dropped,
        })
    }

    /// The responses' names.
    pub fn responses(&self) -> &[String] {
        self.tables.tables().1.names()
    }

    /// Where each response lies, if that is known.
    pub fn sites(&self) -> &[Option<Site>] {
        &self.sites
    }

    /// The covariates' names, with a column for each level of a factor but the first.
    pub fn covariates(&self) -> &[String] {
        self.tables.tables().0.names()
    }

    /// Each chromosome, with the position of its last marker.
    pub fn extents(&self) -> &[(String, u64)] {
        &self.markers.extents
    }

    /// The study as a scan takes it, with its own copy of the responses and covariates.
    pub fn study(&self) -> Study<'_> {
        let (covariates, responses) = self.tables.matrices();
        let mut study = Study::new(&*self.markers.genotypes, responses.to_owned());
        study.samples.clone_from(&self.samples);
        study.covariates = covariates.to_owned();
        study.sites.clone_from(&self.sites);
        study
    }

    /// Scans the genome.
    ///
    /// # Errors
    /// As [`regweave_map::map`].
    pub fn map(
        &self,
        options: &MapOptions,
        observer: &mut dyn Observer,
    ) -> std::result::Result<Mapping, regweave_map::Error> {
        regweave_map::map(&self.study(), options, observer)
    }

    /// The notes of a mapping of this study, in words.
    pub fn notes_of(&self, mapping: &Mapping) -> Vec<String> {
        let notes = mapping.notes.iter();
        notes
            .map(|note| note.describe(self.responses(), self.covariates()))
            .collect()
    }
}

/// The columns that the user chose.
struct Names<'a> {
    values: &'a [String],
    are_lists: bool,
}

impl Names<'_> {
    /// Every name that they could mean in the file of this prefix.
    fn candidates(&self, prefix: &str) -> Vec<String> {
        if self.are_lists {
            name_list::candidates(self.values, &[prefix])
        } else {
            self.values.into()
        }
    }

    /// The names as these columns spell them.
    fn among(&self, columns: &[String]) -> Vec<String> {
        if self.are_lists {
            name_list::resolve(self.values, columns)
        } else {
            self.values.into()
        }
    }
}

fn read_responses(input: Input, wanted: &Names) -> Result<Table> {
    let wants_all = wanted.values.is_empty();
    let mut y = input.read(|options| {
        options.prefix = "y".into();
        options.has_responses = true;
        options.only = (!wants_all).then(|| wanted.candidates("y:"));
    })?;
    if wants_all {
        return Ok(y);
    }

    let mut columns = y.positions(&wanted.among(y.names()))?;
    let mut seen = HashSet::new();
    columns.retain(|&column| seen.insert(column));
    y.keep_columns(&columns);
    Ok(y)
}

fn read_covariates(
    input: Input,
    samples: Option<&[String]>,
    factors: &Names,
    missing: MissingX,
) -> Result<Table> {
    input.read(|options| {
        options.prefix = "c".into();
        options.any_text = true;
        options.text = factors.candidates("c:");
        options.allow_missing_levels = missing == MissingX::Drop;
        options.samples = Some(samples.unwrap_or_default().into());
    })
}

/// Opens X, and leaves in Y the samples that both have.
fn open_beside(x: Input, y: &mut Table, by_position: bool, log: &mut Log) -> Result<Opened> {
    if let Input::File(path, _) = &x
        && let Some(mut file) = GenotypeFile::open(path)?
    {
        let ids = file.sample_ids();
        let mut roster = roster_of(path, ids.len(), Some(ids))?;
        roster.is_callers_own = false;
        roster.samples = file.samples.take().map(Arc::new);
        let remarks = roster.frame.remarks_mut();
        remarks.notes.clone_from(&file.notes);
        if let Some(warning) = file.warning.take() {
            remarks.warn(warning, None);
        }
        log.facts
            .push(("X", format!("{}: {}", path.display(), file.describe())));
        let dropped = join(&mut roster, y, by_position)?;
        log.record("Y", y, dropped.from_y.len());

        let markers = Markers {
            extents: file.extents(),
            genotypes: Box::new(file),
        };
        return Ok(Opened { markers, roster });
    }

    let mut table = x.read(|options| {
        options.prefix = "x".into();
        options.compact = true;
    })?;
    let dropped = join(&mut table, y, by_position)?;
    log.record("X", &table, dropped.from_x.len());
    log.record("Y", y, dropped.from_y.len());
    log.take_remarks(&mut table);

    let mut roster = roster_of(table.path(), table.frame.rows(), table.frame.ids())?;
    roster.is_callers_own = table.is_callers_own;
    roster.samples = table.samples.take();
    let markers = Markers::of_table(table)?;
    Ok(Opened { markers, roster })
}

/// A table of samples without any columns.
fn roster_of(path: &Path, rows: usize, ids: Option<&[String]>) -> Result<Table> {
    let origin = path.display().to_string();
    let mut frame = Frame::new(&origin, "", Vec::new(), (rows, 0), true)?;
    if let Some(ids) = ids {
        frame.set_ids(ids.into())?;
    }
    Ok(Table::from_frame(frame))
}

fn check_region(region: &Region, markers: &Markers, path: &Path) -> Result<()> {
    let mut chromosomes = markers.genotypes.chromosomes();
    chromosomes.retain(|name| !name.is_empty());
    if chromosomes
        .iter()
        .any(|name| same_chromosome(name, &region.chromosome))
    {
        return Ok(());
    }

    let present = if chromosomes.is_empty() {
        "its columns have no chromosomes".into()
    } else {
        format!("it has {}", listed(&chromosomes))
    };
    let wanted = quoted(&region.chromosome);
    let cause = format!("has no markers on the region's chromosome, {wanted}; {present}");
    Err(Error::new(path, cause))
}

/// Drops or fills the gaps in the covariates, and codes their factors.
fn prepare(covariates: Table, y: Table, options: &TableOptions) -> Result<Training<'static>> {
    let path = covariates.path.clone();
    Training::new(covariates.into_frame(), y.into_frame(), options).map_err(|error| {
        let cause = match error {
            regweave::Error::InTable { cause, .. } => *cause,
            other => other,
        };
        // The user of a mapping has set no other option that such an error is about.
        let subject = |option: &str| match option {
            "keep" => "the table".into(),
            "factor" => "--factor".into(),
            _ => "a mapping".into(),
        };
        Error::new(&path, cause.describe(&subject))
    })
}
