//! The associations of all the shards, in the order in which one process finds them.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result};
use regweave_map::{Error, Observer, OwnedAssociation, same_chromosome};

use super::file::{AssociationReader, ShardFile};

/// The observer is told of the progress once in this many associations.
const PROGRESS_INTERVAL: usize = 1 << 14;

/// Gives the observer every association of the `files`. The `chromosomes` are those of the genotypes, in their order.
pub fn replay(
    files: &[ShardFile],
    chromosomes: &[String],
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut heads = Heads {
        readers: files.iter().map(ShardFile::associations).collect(),
        chromosomes,
        ranks: chromosomes.iter().map(String::as_str).zip(0..).collect(),
        waiting: BTreeMap::new(),
    };
    for shard in 0..files.len() {
        heads.advance(shard).map_err(external)?;
    }

    let mut given = 0_usize;
    while let Some((turn, association)) = heads.waiting.pop_first() {
        observer.association(&association.borrowed())?;
        heads.advance(turn.shard).map_err(external)?;

        given += 1;
        if given.is_multiple_of(PROGRESS_INTERVAL)
            && observer.progress(heads.share_read()).is_break()
        {
            return Err(Error::Cancelled);
        }
    }
    Ok(())
}

fn external(error: anyhow::Error) -> Error {
    Error::External(format!("{error:#}").into())
}

/// When an association comes. Neighbouring shards overlap in position, since the windows of their responses do.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    chromosome: usize,
    position: u64,
    response: usize,
    shard: usize,
}

/// The next association of each shard.
struct Heads<'a> {
    readers: Vec<AssociationReader<'a>>,
    chromosomes: &'a [String],
    ranks: HashMap<&'a str, usize>,
    waiting: BTreeMap<Turn, OwnedAssociation>,
}

impl Heads<'_> {
    fn advance(&mut self, shard: usize) -> Result<()> {
        let Some(owned) = self.readers[shard].read()? else {
            return Ok(());
        };

        let association = owned.borrowed();
        let turn = Turn {
            chromosome: self.rank(&association.variant.chromosome)?,
            position: association.variant.position,
            response: association.response,
            shard,
        };
        self.waiting.insert(turn, owned);
        Ok(())
    }

    /// A file may spell one chromosome in two ways, of which the list has one.
    fn rank(&self, chromosome: &str) -> Result<usize> {
        let mut names = self.chromosomes.iter();
        let exact = self.ranks.get(chromosome).copied();
        exact
            .or_else(|| names.position(|name| same_chromosome(name, chromosome)))
            .with_context(|| format!("a shard has chromosome {chromosome:?}, which --x lacks"))
    }

    fn share_read(&self) -> f64 {
        let shares = self.readers.iter().map(AssociationReader::share_read);
        shares.sum::<f64>() / self.readers.len() as f64
    }
}
