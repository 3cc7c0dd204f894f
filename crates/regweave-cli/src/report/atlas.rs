//! What the reports of a fit and of a mapping share in their plots of loci.

use regweave_io::pictures::{Genome, Picture};
use regweave_plot::atlas::{Atlas, Group, Locus, Point};
use regweave_plot::{Block, Grid, Section};

use super::section;

/// With loci for fewer responses than this, the Manhattan plot already shows where each has them.
const FEWEST_MAPPED: usize = 5;

/// Gives an atlas its genome, and the rows of a table, each with its picture.
pub fn add_loci(atlas: &mut Atlas, genome: &Genome, table: Grid, pictures: Vec<Picture>) {
    let stretches = genome.chromosomes.iter();
    atlas.chromosomes = stretches
        .map(|own| (own.name.clone(), own.first, own.last))
        .collect();

    atlas.header = table.header;
    atlas.text_columns = table.text_columns;
    let rows = table.rows.into_iter().zip(pictures);
    atlas.loci = rows
        .map(|(cells, picture)| locus(genome, cells, picture))
        .collect();
}

fn locus(genome: &Genome, cells: Vec<String>, picture: Picture) -> Locus {
    let lead = picture.points.first();
    let place = lead.and_then(|lead| genome.place(&picture.chromosome, lead.position));

    let points = picture.points.into_iter().map(|point| Point {
        name: point.name,
        position: point.position,
        height: point.height,
        r_squared: point.r_squared,
        is_in_set: point.is_in_set,
    });
    let groups = picture.groups.into_iter().map(|group| Group {
        label: group.label,
        count: group.count,
        levels: group.levels,
    });
    Locus {
        cells,
        response: picture.response,
        drawn_on: place.map(|(chromosome, _)| chromosome),
        chromosome: picture.chromosome,
        points: points.collect(),
        site: picture.site,
        groups: groups.collect(),
    }
}

/// The table and the view of the atlas's loci, which are `what` and are all in the file of this name.
pub fn loci_blocks(atlas: &Atlas, caption: &str, what: &str, file_name: &str) -> Vec<Block> {
    let mut blocks = vec![Block::Loci(caption.into())];
    let listed = atlas.listed();
    if listed < atlas.loci.len() {
        let total = atlas.loci.len();
        let note = format!(
            "The strongest {listed} of {total} {what} are listed. {file_name} has them all."
        );
        blocks.push(Block::Note(note));
    }
    blocks
}

/// The map of the loci by response and position, if enough responses have any.
pub fn map_section(atlas: &Atlas) -> Option<Section> {
    let drawn = atlas.loci.iter().filter(|locus| locus.drawn_on.is_some());
    let mut responses: Vec<usize> = drawn.map(|locus| locus.response).collect();
    responses.sort_unstable();
    responses.dedup();

    let diagonal = match atlas.sites.iter().any(Option::is_some) {
        true => {
            " Where the responses are in the genome's order, a diagonal is effects near their own response."
        }
        false => "",
    };
    let caption = format!(
        "Each dot is a finding, and the strongest tenth are orange; choose one to see it above. A column of dots \
         would be a place that acts on many responses.{diagonal}"
    );
    let blocks = vec![Block::LocusMap(caption)];
    (responses.len() >= FEWEST_MAPPED).then(|| section("By response", blocks))
}
