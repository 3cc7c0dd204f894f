//! Leaving out the markers that PLINK's files exclude by a negative position.

use std::collections::HashSet;
use std::path::Path;

use super::contents::{Contents, Records};
use super::markers::MarkerList;
use super::values::Values;
use crate::error::{Error, Result, listed};

/// The contents without those markers, and a warning that counts them if there are any. One whose id is `wanted`
/// stays, since a stored model may need it.
pub(crate) fn leave_out_excluded(
    path: &Path,
    contents: Contents,
    wanted: &[String],
) -> Result<(Contents, Option<String>)> {
    let all = &contents.markers;
    if all.excluded.is_empty() {
        return Ok((contents, None));
    }

    let wanted: HashSet<&str> = wanted.iter().map(String::as_str).collect();
    let mut markers = MarkerList::default();
    let mut indices = Vec::new();
    let mut left_out = Vec::new();
    for index in 0..all.len() {
        let entry = all.get(index);
        if all.excluded.binary_search(&index).is_ok() && !wanted.contains(entry.id) {
            left_out.push(entry.id);
        } else {
            markers.push(entry);
            indices.push(index);
        }
    }

    if indices.is_empty() {
        let cause = "has only markers with a negative position, which PLINK leaves out; write 0 for a position that is unknown";
        return Err(Error::new(path, cause));
    }
    let warning = (!left_out.is_empty()).then(|| warning(&left_out));
    let records = Box::new(Selection {
        all: contents.records,
        indices,
    });
    let contents = Contents {
        markers,
        records,
        ..contents
    };
    Ok((contents, warning))
}

fn warning(ids: &[&str]) -> String {
    let count = match ids.len() {
        1 => "1 marker".into(),
        count => format!("{count} markers"),
    };
    format!(
        "left out {count} with a negative position, as PLINK does: {}; to keep a marker whose position is unknown, \
         give it the position 0",
        listed(ids)
    )
}

/// Some of the records of a file.
struct Selection {
    all: Box<dyn Records>,
    indices: Vec<usize>,
}

impl Records for Selection {
    fn visit(&self, markers: &[usize], visit: &mut dyn FnMut(Values<'_>)) -> Result<()> {
        let indices: Vec<usize> = markers.iter().map(|&marker| self.indices[marker]).collect();
        self.all.visit(&indices, visit)
    }
}
