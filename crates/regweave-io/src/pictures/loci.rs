//! The pictures of a mapping's loci.

use std::collections::{BTreeMap, HashSet};
use std::ops::ControlFlow;

use rayon::prelude::*;
use regweave_map::{Block, Error, Locus, Region, Study, same_chromosome};

use super::groups::{Group, groups};
use super::{Picture, Point};

/// A response's position is drawn if it is within this many base pairs of a picture's markers.
const NEAR: u64 = 1_000_000;
/// The markers at one position are read this many at a time.
const BLOCK_SIZE: usize = 64;

/// A picture for each of these loci of the study, in their order. It uses rayon's threads.
///
/// # Errors
/// If the leads' genotypes cannot be read.
pub fn of_loci(study: &Study<'_>, loci: &[&Locus]) -> Result<Vec<Picture>, Error> {
    let mut by_place: BTreeMap<(&str, u64), Vec<usize>> = BTreeMap::new();
    for (index, locus) in loci.iter().enumerate() {
        let place = (&*locus.lead.chromosome, locus.lead.position);
        by_place.entry(place).or_default().push(index);
    }

    let of_places = by_place
        .par_iter()
        .map(|(&(chromosome, position), indices)| {
            groups_at(
                study,
                &Region::new(chromosome, position..=position),
                loci,
                indices,
            )
        });
    let of_places: Vec<_> = of_places.collect::<Result<_, Error>>()?;

    let mut pictures: Vec<Picture> = loci.par_iter().map(|locus| picture(study, locus)).collect();
    for (index, groups) in of_places.into_iter().flatten() {
        pictures[index].groups = groups;
    }
    Ok(pictures)
}

/// The groups of the loci of these `indices`, whose leads all lie in one `place`.
fn groups_at(
    study: &Study<'_>,
    place: &Region,
    loci: &[&Locus],
    indices: &[usize],
) -> Result<Vec<(usize, Vec<Group>)>, Error> {
    let mut found = Vec::new();
    study.genotypes.read(place, BLOCK_SIZE, &mut |block| {
        for &index in indices {
            found.extend(groups_in(block, study, loci[index]).map(|groups| (index, groups)));
        }
        ControlFlow::Continue(())
    })?;
    Ok(found)
}

/// `None` unless the block has the locus's lead.
fn groups_in(block: &Block, study: &Study<'_>, locus: &Locus) -> Option<Vec<Group>> {
    let lead = &locus.lead;
    let offset = block.variants.iter().position(|variant| variant == lead)?;
    let dosages = &block.dosages[offset * study.genotypes.sample_count()..];

    let values = study
        .samples
        .iter()
        .map(|&sample| f64::from(dosages[sample]));
    let response = study.responses.col(locus.response).iter().copied();
    let alleles = [&*lead.effect_allele, &*lead.other_allele];
    let is_marker = study.genotypes.counts_alleles();
    Some(groups(values.zip(response), is_marker.then_some(alleles)))
}

/// The picture without its groups.
fn picture(study: &Study<'_>, locus: &Locus) -> Picture {
    let members = locus.credible_set.iter();
    let members: HashSet<&str> = members.map(|member| &*member.variant.id).collect();
    let points = locus.neighbors.iter().map(|neighbor| Point {
        name: neighbor.id.clone(),
        position: neighbor.position,
        height: neighbor.log_p,
        r_squared: neighbor.r_squared,
        is_in_set: members.contains(&*neighbor.id),
    });

    let is_placed = locus.lead.position > 0;
    let chromosome = if is_placed {
        &*locus.lead.chromosome
    } else {
        ""
    };
    let site = study.sites.get(locus.response).and_then(Option::as_ref);
    let site = site.filter(|site| {
        let mut near = locus.neighbors.iter();
        is_placed
            && same_chromosome(&site.chromosome, chromosome)
            && near.any(|neighbor| neighbor.position.abs_diff(site.position) <= NEAR)
    });
    Picture {
        response: locus.response,
        chromosome: chromosome.into(),
        points: points.collect(),
        site: site.map(|site| site.position),
        groups: Vec::new(),
    }
}
