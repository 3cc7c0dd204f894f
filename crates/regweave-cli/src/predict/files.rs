//! Reading the files of new rows as the files of the fit were read.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Result, anyhow, bail};
use regweave::{Preparation, Remarks, listed};
use regweave_io::layout::Layouts;
use regweave_io::{ReadOptions, Table};

use crate::input::{self, Part, Reading};
use crate::messages::tell_remarks;

pub const GAP_ADVICE: &str = "add --missing-x drop or --missing-x mean";

/// What decides how the files of a prediction are read.
pub struct Files<'a> {
    pub preparation: &'a Preparation,
    pub layouts: Layouts,
    pub reading: &'a Reading,
    /// Whether there is more than one, so that each may show where another has its ids.
    pub are_several: bool,
}

impl Files<'_> {
    /// The options that read the columns which the model needs. Other named columns are ignored, whatever they hold.
    pub fn options(&self, part: Part) -> Result<ReadOptions> {
        let preparation = self.preparation;
        let mut options = self.reading.options(part)?;
        let steps = &preparation.steps;
        let own_codes = match part {
            Part::X | Part::Both => &steps.own_codes.x,
            Part::Y => &steps.own_codes.y,
            Part::Covariates => &steps.own_codes.covariates,
        };
        let codes = steps.missing_codes.iter().chain(own_codes);
        options.missing_codes.extend(codes.cloned());
        options.will_reconcile = self.are_several;

        if part == Part::Y {
            if preparation.named_responses {
                options.only = Some(preparation.responses.clone());
            }
            return Ok(options);
        }

        if preparation.named_predictors {
            let indicated = preparation.indicated_columns().into_keys();
            options.text = indicated.map(String::from).collect();
            options.only = Some(preparation.predictors.clone());
        }
        options.always_text = self.factor_names().collect();
        options.allow_missing_in = steps.empty.clone();
        Ok(options)
    }

    fn factor_names(&self) -> impl Iterator<Item = String> {
        let factors = self.preparation.factors.iter();
        factors.map(|factor| factor.name.clone())
    }

    /// The names of the model's columns that a file could hold.
    fn columns(&self, part: Part) -> Vec<String> {
        if part == Part::Y {
            return self.preparation.responses.clone();
        }
        let predictors = self.preparation.predictors.iter().cloned();
        let indicated = self
            .preparation
            .indicated_columns()
            .into_keys()
            .map(String::from);
        predictors
            .chain(self.factor_names())
            .chain(indicated)
            .collect()
    }

    /// Reads one file, with the layout that its like had at the fit if that is known.
    pub fn read(&self, path: &Path, part: Part, options: &ReadOptions) -> Result<Table> {
        let layout = match part {
            Part::X | Part::Both => &self.layouts.x,
            Part::Y => &self.layouts.y,
            Part::Covariates => &self.layouts.covariates,
        };
        let table = match layout {
            Some(layout) => layout.read(path, options, &self.columns(part), input::read_table),
            None => input::read_table(path, options),
        };

        table.map_err(|error| {
            if error.is_missing_number() {
                anyhow!("{error}; {GAP_ADVICE}")
            } else {
                anyhow!("{error}")
            }
        })
    }

    /// The table of `--x`.
    pub fn predictors(&self, path: &Path) -> Result<Table> {
        let mut options = self.options(Part::X)?;
        // Only the matching of markers shows which failed calls matter.
        options.allow_missing |= !self.preparation.steps.markers.is_empty();
        let mut x = self.read(path, Part::X, &options)?;

        if x.empty_rows() > 0 && !options.allow_missing {
            let text = format!(
                "{} empty rows got no prediction, so later rows moved up; to predict them, pass mean to",
                x.empty_rows()
            );
            x.frame_mut().remarks_mut().warn(text, Some("missing_x"));
        }
        Ok(x)
    }

    /// Joins the table of `--covariates` to that of `--x`.
    pub fn add_covariates(&self, path: &Path, x: &mut Table) -> Result<()> {
        let mut covariates = self.covariates(path, x)?;
        regweave_io::join_covariates(x, None, &mut covariates, self.reading.by_position)?;
        self.refuse_ids_as_covariates(&covariates)?;
        tell_about(&covariates);
        Ok(())
    }

    /// The X of a model without predictors, joined with `y`. It has no columns if the model has no covariates.
    pub fn covariates_alone(&self, path: Option<&Path>, y: &mut Table) -> Result<Table> {
        let is_needed = !self.preparation.predictors.is_empty();
        let path = match path {
            Some(path) if is_needed => path,
            Some(_) => bail!("the model was fitted without --covariates"),
            None if is_needed => {
                bail!("--covariates or --x is needed, since the model has covariates")
            }
            None => return Ok(y.split_off(&[])),
        };

        let mut covariates = self.covariates(path, y)?;
        regweave_io::join(y, &mut covariates, self.reading.by_position)?;
        Ok(covariates)
    }

    /// Reads the covariates of the samples in another table.
    fn covariates(&self, path: &Path, other: &Table) -> Result<Table> {
        let mut options = self.options(Part::Covariates)?;
        options.samples = Some(input::samples_of([other]));
        self.read(path, Part::Covariates, &options)
    }

    /// Covariates without names go by their numbers, so a column of ids that was left among them would take the
    /// place of the first, and push the last beyond those of the model.
    fn refuse_ids_as_covariates(&self, covariates: &Table) -> Result<()> {
        if covariates.is_named() {
            return Ok(());
        }
        let columns = self.columns(Part::Covariates);
        let names = covariates.names().iter();
        let known: Vec<&String> = names.filter(|name| columns.contains(name)).collect();
        let extra = covariates.names().len() - known.len();
        if extra == 0 || known.is_empty() {
            return Ok(());
        }

        // A family's id may repeat, and the sample's then follows it.
        if !(0..extra).any(|column| is_like_ids(covariates, column)) {
            return Ok(());
        }
        bail!(
            "{}: has more columns than the model's {}, and starts with whole numbers that could be ids; \
             give it a header that names the samples' ids IID, and the covariates {}",
            covariates.path().display(),
            known.len(),
            listed(&known)
        )
    }
}

/// Whether a column holds whole numbers that never repeat.
fn is_like_ids(table: &Table, column: usize) -> bool {
    table.frame().map_column(column, |values| {
        let mut seen = HashSet::new();
        let mut values = values.iter();
        values.all(|value| value.fract() == 0.0 && seen.insert(value.to_bits()))
    })
}

pub fn tell_about(table: &Table) {
    let mut remarks = Remarks::default();
    remarks.absorb(table.frame().origin(), table.frame().remarks());
    tell_remarks(&remarks);
}
