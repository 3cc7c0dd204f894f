//! A mapping in stages, whose shards can run in separate processes. This module serves the command,
//! and is outside the compatibility promise.
//!
//! Every call must be given the same study and options. The result is then that of [`map`](crate::map),
//! to the last bit, for any number of shards.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::options::MapOptions;
use crate::progress::Progress;
use crate::results::Mapping;
use crate::run::with_prepared;
use crate::scan::{self, ScannedShard};
use crate::study::Study;
use crate::window::{self, FirstFit, Layout, TestedWindows};

pub use crate::run::needs_fit;
pub use crate::shard::Shard;

/// What [`fit`] learned of one shard.
#[derive(Serialize, Deserialize)]
pub struct Fitted(Vec<FirstFit>);

/// What [`test()`] found in one shard.
#[derive(Default, Serialize, Deserialize)]
pub struct Tested {
    scanned: Option<ScannedShard>,
    windows: Option<TestedWindows>,
}

/// The first stage, for options that [need it](needs_fit).
///
/// # Errors
/// As [`map`](crate::map).
pub fn fit(
    study: &Study<'_>,
    options: &MapOptions,
    shard: Shard,
    observer: &mut dyn Observer,
) -> Result<Fitted> {
    let Some(width) = options.window else {
        return Ok(Fitted(Vec::new()));
    };

    with_prepared(study, options, |prepared| {
        let layout = Layout::new(study, options, prepared, width)?;
        let mut progress = Progress::new(observer);
        progress.begin_stage(1.0)?;
        window::fit(&layout, shard, &mut progress).map(Fitted)
    })
}

/// The second stage. `fitted` are all the shards of the first, in order, if it was needed. The
/// observer is given this shard's associations.
///
/// # Errors
/// As [`map`](crate::map), or if `fitted` is not of this study.
pub fn test(
    study: &Study<'_>,
    options: &MapOptions,
    fitted: Vec<Fitted>,
    shard: Shard,
    observer: &mut dyn Observer,
) -> Result<Tested> {
    with_prepared(study, options, |prepared| {
        let mut progress = Progress::new(observer);
        let mut tested = Tested::default();
        let Some(width) = options.window else {
            tested.scanned = Some(scan::scan(study, options, prepared, shard, &mut progress)?);
            return Ok(tested);
        };

        let layout = Layout::new(study, options, prepared, width)?;
        let fits: Vec<FirstFit> = fitted.into_iter().flat_map(|shard| shard.0).collect();
        if needs_fit(options) && fits.len() != layout.placed.len() {
            return Err(foreign_shards());
        }

        progress.begin_stage(1.0)?;
        tested.windows = Some(window::test(&layout, fits, shard, &mut progress)?);
        Ok(tested)
    })
}

/// The last stage. `tested` are all the shards of the second, in order.
///
/// # Errors
/// As [`map`](crate::map), or if `tested` is of the other kind of mapping.
pub fn merge(study: &Study<'_>, options: &MapOptions, tested: Vec<Tested>) -> Result<Mapping> {
    with_prepared(study, options, |prepared| {
        let tested = tested.into_iter();
        let Some(width) = options.window else {
            let shards: Option<_> = tested.map(|shard| shard.scanned).collect();
            return scan::merge(study, options, prepared, shards.ok_or_else(foreign_shards)?);
        };

        let shards: Option<_> = tested.map(|shard| shard.windows).collect();
        let layout = Layout::new(study, options, prepared, width)?;
        window::merge(&layout, shards.ok_or_else(foreign_shards)?)
    })
}

fn foreign_shards() -> Error {
    Error::Study("the shards are not those of this study and these options".into())
}
