//! An ordinary table as a source of markers.

use regweave::Frame;
use regweave_map::{Genotypes, InMemory, Variant, same_chromosome};

use crate::error::{Error, Result, quoted};
use crate::table::Table;

/// Markers, with the last position on each of their chromosomes.
pub(super) struct Markers {
    pub genotypes: Box<dyn Genotypes>,
    pub extents: Vec<(String, u64)>,
}

impl Markers {
    /// The columns of a table. They have places if the table knows them.
    pub fn of_table(table: Table) -> Result<Self> {
        refuse_huge_values(&table)?;
        let variants: Vec<Variant> = (0..table.names().len())
            .map(|column| variant(&table, column))
            .collect();
        let extents = extents(&variants);

        let mut frame = table.into_frame();
        frame.prefer_columns();
        let samples = frame.rows();
        let fill = move |column: usize, values: &mut [f32]| copy_column(&frame, column, values);
        Ok(Self {
            genotypes: Box::new(InMemory::new(variants, samples, fill)),
            extents,
        })
    }
}

/// The scan takes its markers in single precision.
fn refuse_huge_values(table: &Table) -> Result<()> {
    let is_huge = |value: &f64| value.abs() > f64::from(f32::MAX);
    for (column, name) in table.names().iter().enumerate() {
        if table
            .frame
            .map_column(column, |values| values.iter().any(is_huge))
        {
            let cause = format!(
                "holds a value beyond {:e}, which cannot be mapped",
                f32::MAX
            );
            return Err(Error::new(&table.path, cause).at(format_args!("column {}", quoted(name))));
        }
    }
    Ok(())
}

fn copy_column(frame: &Frame<'_>, column: usize, out: &mut [f32]) {
    frame.map_column(column, |values| {
        for (out, &value) in out.iter_mut().zip(values.iter()) {
            *out = value as f32;
        }
    });
}

fn variant(table: &Table, column: usize) -> Variant {
    let name = &table.names()[column];
    let marker = table.frame.marker(column);
    let alleles = marker.map(|marker| marker.alleles.each_ref().map(|allele| allele.to_string()));

    let locus = marker.and_then(|marker| marker.locus.as_ref());
    let place = locus.map(|(chromosome, position)| (&**chromosome, *position));
    let (chromosome, position) = place.or(table.start_site(name)).unwrap_or_default();
    Variant::new(
        name.clone(),
        chromosome.into(),
        position,
        alleles.unwrap_or_default(),
    )
}

fn extents(variants: &[Variant]) -> Vec<(String, u64)> {
    let mut extents: Vec<(String, u64)> = Vec::new();
    for variant in variants {
        let known = extents
            .iter_mut()
            .rfind(|(name, _)| same_chromosome(name, &variant.chromosome));
        match known {
            Some((_, last)) => *last = variant.position.max(*last),
            None => extents.push((variant.chromosome.clone(), variant.position)),
        }
    }
    extents
}
