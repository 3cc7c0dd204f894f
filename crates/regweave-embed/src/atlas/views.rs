//! The tables from which single loci are drawn.

use regweave_io::mapping::Sheet;
use regweave_io::pictures::{Group, Picture};

use super::Atlas;
use super::axis::bare_name;
use super::table::{optional, real, text, whole};

/// The columns of a box plot's levels.
const LEVELS: [&str; 5] = ["least", "lower", "median", "upper", "most"];

/// The `views`, their `groups` and their points.
pub fn views(pictures: &[Picture]) -> Atlas {
    let mut firsts = Vec::new();
    let mut total = 0;
    let mut points = Vec::new();
    for picture in pictures {
        firsts.push(total);
        total += picture.points.len();
        pack(picture, &mut points);
    }

    let views = Sheet(vec![
        (
            "chromosome",
            text(pictures, |own| bare_name(&own.chromosome)),
        ),
        ("position", real(pictures, lead_position)),
        ("site", optional(pictures, |own| Some(own.site? as f64))),
        ("first", whole(&firsts, |&first| first)),
        ("count", whole(pictures, |own| own.points.len())),
    ]);
    Atlas {
        tables: vec![("views", views), ("groups", groups(pictures))],
        points,
    }
}

fn lead_position(picture: &Picture) -> f64 {
    let lead = picture.points.first();
    lead.map_or(f64::NAN, |lead| lead.position as f64)
}

fn pack(picture: &Picture, bytes: &mut Vec<u8>) {
    let origin = lead_position(picture);
    for point in &picture.points {
        let offset = (point.position as f64 - origin) as f32;
        let values = [
            offset,
            point.height,
            point.r_squared,
            point.is_in_set.into(),
        ];
        bytes.extend(values.map(f32::to_le_bytes).as_flattened());
    }
}

fn groups(pictures: &[Picture]) -> Sheet {
    let mut rows: Vec<(usize, &Group)> = Vec::new();
    for (locus, picture) in pictures.iter().enumerate() {
        rows.extend(picture.groups.iter().map(|group| (locus, group)));
    }

    let mut columns = vec![
        ("locus", whole(&rows, |&(locus, _)| locus)),
        ("label", text(&rows, |(_, group)| &group.label)),
        ("count", whole(&rows, |(_, group)| group.count)),
    ];
    for (index, name) in LEVELS.into_iter().enumerate() {
        columns.push((name, real(&rows, |(_, group)| group.levels[index])));
    }
    Sheet(columns)
}
