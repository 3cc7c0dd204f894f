//! An atlas as JSON of a bounded size. Rows are arrays and numbers are rounded, since there can be very many.

use serde::Serialize;

use super::{Atlas, Group, Locus, Place, Point, Test, Track};
use crate::error::{Error, Result};

/// The most bytes that go to the rows of the table.
const MOST_TABLE_BYTES: usize = 5_000_000;
/// About what a row, a view, a point and a group take beside their text.
const ROW_BYTES: usize = 32;
const VIEW_BYTES: usize = 22;
const POINT_BYTES: usize = 22;
const GROUP_BYTES: usize = 42;

/// A view with fewer points than this would show nothing.
const FEWEST_POINTS: usize = 6;
/// This many of the strongest loci keep all their points, even if the weakest then have no view.
const FEWEST_WHOLE: usize = 50;
/// The significant digits of a box plot, beyond those that all its numbers share.
const BOX_DIGITS: i32 = 3;

#[derive(Serialize)]
struct PackedAtlas<'a> {
    is_probability: bool,
    least_height: f32,
    chromosomes: &'a [(String, u64, u64)],
    responses: &'a [String],
    sites: &'a [Option<Place>],
    tracks: Vec<PackedTrack<'a>>,
    text_columns: usize,
    loci: Vec<PackedLocus<'a>>,
}

#[derive(Serialize)]
struct PackedTrack<'a> {
    response: Option<usize>,
    points: Vec<PackedTest<'a>>,
    quantiles: Vec<(f32, f32)>,
    inflation: Option<f32>,
}

/// The chromosome, the position, the height, the name and the response.
#[derive(Serialize)]
struct PackedTest<'a>(usize, u64, f32, &'a str, usize);

/// The response, the chromosome, the position, the height, the cells and the view.
#[derive(Serialize)]
struct PackedLocus<'a>(
    usize,
    Option<usize>,
    u64,
    f32,
    &'a [String],
    Option<View<'a>>,
);

/// The chromosome, the response's site, the points, the number of those left out, and the groups.
#[derive(Serialize)]
struct View<'a>(
    &'a str,
    Option<u64>,
    Vec<PackedPoint<'a>>,
    usize,
    Vec<PackedGroup<'a>>,
);

/// The name, the distance from the lead, the height, r² in percent, and 1 for a member of the set.
#[derive(Serialize)]
struct PackedPoint<'a>(&'a str, i128, f32, u8, u8);

/// The label, the count and the five levels.
#[derive(Serialize)]
struct PackedGroup<'a>(&'a str, usize, f64, f64, f64, f64, f64);

pub(super) fn listed(atlas: &Atlas) -> usize {
    let mut bytes = 0;
    let fitting = atlas.loci.iter().take_while(|locus| {
        let cells = locus.cells.iter();
        bytes += ROW_BYTES + cells.map(|cell| cell.len() + "\"\",".len()).sum::<usize>();
        bytes <= MOST_TABLE_BYTES
    });
    fitting.count()
}

/// The JSON, whose views are cut so that it has `most_bytes` at most.
pub(super) fn to_json(atlas: &Atlas, most_bytes: usize) -> Result<String> {
    let loci = &atlas.loci[..listed(atlas)];
    let bare = write(atlas, loci, &[])?;
    let mut room = most_bytes.saturating_sub(bare.len());

    // The sizes of the views are estimates, which names that need escaping exceed.
    while room > 0 {
        let whole = write(atlas, loci, &allowances(loci, room))?;
        if whole.len() <= most_bytes {
            return Ok(whole);
        }
        let taken = (whole.len() - bare.len()) as f64;
        let wanted = 0.98 * (most_bytes - bare.len()) as f64;
        room = (room as f64 * wanted / taken) as usize;
    }
    Ok(bare)
}

/// The number of points for each of the first loci, so that their views take about `room` bytes at most.
fn allowances(loci: &[Locus], room: usize) -> Vec<usize> {
    let longest = loci.iter().map(|locus| locus.points.len()).max();
    let longest = longest.unwrap_or(0);

    // After the loci that keep all their points, a locus of twice the rank keeps half as many.
    let mut whole = loci.len();
    loop {
        let allowance = |rank: usize| (longest * whole / (rank + 1)).max(FEWEST_POINTS);
        let mut bytes = 0;
        let fitting: Vec<usize> = (0..loci.len())
            .map(allowance)
            .zip(loci)
            .take_while(|&(points, locus)| {
                bytes += view_bytes(locus, points);
                bytes <= room
            })
            .map(|(points, _)| points)
            .collect();

        if fitting.len() == loci.len() || whole <= FEWEST_WHOLE {
            return fitting;
        }
        whole = (whole - whole / 8).max(FEWEST_WHOLE);
    }
}

fn view_bytes(locus: &Locus, points: usize) -> usize {
    let points = locus.points.iter().take(points);
    let of_points: usize = points.map(|point| POINT_BYTES + point.name.len()).sum();
    VIEW_BYTES + of_points + GROUP_BYTES * locus.groups.len()
}

/// The JSON, with views for as many loci as have an allowance.
fn write(atlas: &Atlas, loci: &[Locus], allowances: &[usize]) -> Result<String> {
    let ranked = loci.iter().enumerate();
    let packed = PackedAtlas {
        is_probability: atlas.is_probability,
        least_height: rounded(atlas.least_height),
        chromosomes: &atlas.chromosomes,
        responses: &atlas.responses,
        sites: &atlas.sites,
        tracks: atlas.tracks.iter().map(pack_track).collect(),
        text_columns: atlas.text_columns,
        loci: ranked
            .filter_map(|(rank, locus)| pack_locus(locus, allowances.get(rank).copied()))
            .collect(),
    };

    // Outside its strings JSON has no "<", and in them the escape reads as the same character.
    let json = serde_json::to_string(&packed).map_err(Error::new)?;
    Ok(json.replace('<', "\\u003c"))
}

fn pack_track(track: &Track) -> PackedTrack<'_> {
    let quantiles = track.quantiles.iter();
    PackedTrack {
        response: track.response,
        points: track.tests.iter().map(pack_test).collect(),
        quantiles: quantiles.map(|&(x, y)| (rounded(x), rounded(y))).collect(),
        inflation: track.inflation.map(rounded),
    }
}

fn pack_test(test: &Test) -> PackedTest<'_> {
    let (chromosome, position) = test.place;
    let height = rounded(test.height);
    PackedTest(chromosome, position, height, &test.name, test.response)
}

fn pack_locus(locus: &Locus, allowance: Option<usize>) -> Option<PackedLocus<'_>> {
    let lead = locus.points.first()?;
    let view = allowance.map(|most| {
        let points = locus.points.iter().take(most);
        View(
            &locus.chromosome,
            locus.site,
            points.map(|point| pack_point(point, lead)).collect(),
            locus.points.len().saturating_sub(most),
            pack_groups(&locus.groups),
        )
    });

    let height = rounded(lead.height.into());
    Some(PackedLocus(
        locus.response,
        locus.drawn_on,
        lead.position,
        height,
        &locus.cells,
        view,
    ))
}

fn pack_point<'a>(point: &'a Point, lead: &Point) -> PackedPoint<'a> {
    PackedPoint(
        &point.name,
        i128::from(point.position) - i128::from(lead.position),
        rounded(point.height.into()),
        (100.0 * point.r_squared).round() as u8,
        point.is_in_set.into(),
    )
}

fn pack_groups(groups: &[Group]) -> Vec<PackedGroup<'_>> {
    let levels = || groups.iter().flat_map(|group| group.levels);
    let spread = levels().fold(f64::MIN, f64::max) - levels().fold(f64::MAX, f64::min);
    let decimals = BOX_DIGITS - spread.max(f64::from(f32::MIN_POSITIVE)).log10().ceil() as i32;
    let scale = 10_f64.powi(decimals.max(0));

    let packed = groups.iter().map(|group| {
        let [low, lower, median, upper, high] = group.levels.map(|at| (at * scale).round() / scale);
        PackedGroup(&group.label, group.count, low, lower, median, upper, high)
    });
    packed.collect()
}

/// To two decimals, which single precision then prints as they are.
fn rounded(value: f64) -> f32 {
    ((100.0 * value).round() / 100.0) as f32
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    const MOST_BYTES: usize = 9_000_000;

    /// An atlas of loci with a hundred points each, whose names start with `stem`.
    fn atlas(count: usize, stem: &str) -> Atlas {
        let point = |at: u64| Point {
            name: format!("{stem}{at}").into(),
            position: 150_000_000 + 1000 * at,
            height: 12.345,
            r_squared: 0.5,
            is_in_set: at < 3,
        };
        let group = Group {
            label: "A/G".into(),
            count: 250,
            levels: [-2.34567, -0.65432, 0.01234, 0.76543, 2.45678],
        };
        let row = "ENSG00000123456.7 chr1_150000000_A_G_b38 chr1:150000000 0.123 0.0123 1.2e-10 1.2e-8 12";
        let locus = Locus {
            cells: row.split(' ').map(String::from).collect(),
            response: 0,
            drawn_on: Some(0),
            chromosome: "chr1".into(),
            points: (0..100).map(point).collect(),
            site: Some(150_020_000),
            groups: vec![group; 3],
        };
        Atlas {
            loci: vec![locus; count],
            ..Atlas::default()
        }
    }

    /// The number of points that each listed locus has.
    fn points_of(json: &str) -> Vec<usize> {
        let packed: Value = json.parse().unwrap();
        let loci = packed["loci"].as_array().unwrap().iter();
        loci.map(|locus| locus[5][2].as_array().map_or(0, Vec::len))
            .collect()
    }

    #[test]
    fn a_small_study_loses_no_point() {
        let json = to_json(&atlas(1000, "rs"), MOST_BYTES).unwrap();
        assert_eq!(points_of(&json), [100; 1000]);
    }

    #[test]
    fn the_weakest_loci_keep_a_view_while_the_others_can_give_up_points() {
        let json = to_json(&atlas(12_000, "rs"), MOST_BYTES).unwrap();
        assert_eq!(points_of(&json).last(), Some(&FEWEST_POINTS));
    }

    #[test]
    fn a_large_study_lists_every_locus_and_keeps_the_points_of_the_strongest() {
        for stem in ["chr1_150000000_A_G_b", "<<<<<<<<<<"] {
            let json = to_json(&atlas(25_000, stem), MOST_BYTES).unwrap();
            assert!(json.len() <= MOST_BYTES && !json.contains('<'));

            let points = points_of(&json);
            assert_eq!((points.len(), points[0]), (25_000, 100));
            assert!(points.iter().rev().is_sorted());
        }
    }
}
