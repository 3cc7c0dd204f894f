//! The atlas of a mapping.

use regweave_io::mapping::{PairedStudy, Sheet};
use regweave_io::pictures::{self, Genome};
use regweave_map::{Association, Error, Histogram, Locus, MapOptions, Mapping, Variant};

use super::Atlas;
use super::axis::Axis;
use super::overview::{Mark, Overview, Test};
use super::table::{optional, real, whole};
use super::views::views;

/// The QQ plots of the single responses have about this many points together, at most.
const MOST_QUANTILES: usize = 300_000;

/// Gathers the points of a Manhattan plot while a mapping runs.
pub struct Survey {
    axis: Axis,
    genome: Genome,
    tests: Vec<Test>,
}

impl Survey {
    /// Fails if markers without positions cannot be read.
    pub fn new(study: &PairedStudy, options: &MapOptions) -> Result<Self, Error> {
        let genome = Genome::of_study(study, options.region.as_ref())?;
        Ok(Self {
            axis: Axis::new(&genome),
            genome,
            tests: Vec::new(),
        })
    }

    pub fn add(&mut self, association: &Association<'_>) {
        if let Some(along) = self.along(association.variant) {
            self.tests.push(Test {
                response: association.response,
                along,
                height: height_of(association.p),
                is_in_set: false,
            });
        }
    }

    fn along(&self, marker: &Variant) -> Option<f64> {
        Some(self.axis.along(self.genome.place_of_marker(marker)?))
    }

    /// All the tables. It uses rayon's threads, and fails if the leads' genotypes cannot be read.
    pub fn into_atlas(
        self,
        study: &PairedStudy,
        options: &MapOptions,
        mapping: &Mapping,
    ) -> Result<Atlas, Error> {
        let loci: Vec<&Locus> = mapping.loci.iter().collect();
        let mut atlas = views(&pictures::of_loci(&study.study(), &loci)?);

        let marks = loci.iter().map(|locus| Mark {
            response: locus.response,
            lead: &locus.lead.id,
            along: self.along(&locus.lead),
            height: height_of(locus.p),
            strength: height_of(locus.p),
            rows: 1,
        });
        let sites = study.sites().iter().map(|site| {
            let site = site.as_ref()?;
            Some(
                self.axis
                    .along(self.genome.place(&site.chromosome, site.position)?),
            )
        });
        let overview = Overview {
            responses: study.responses(),
            sites: sites.collect(),
            marks: marks.collect(),
            tests: self.tests,
            axis: self.axis,
        };
        atlas.tables.extend(overview.into_tables());

        let curves = match options.window {
            Some(_) => vec![curve_of_windows(mapping)],
            None => curves_of_scan(mapping),
        };
        atlas.tables.extend(quantile_tables(&curves));
        Ok(atlas)
    }
}

fn height_of(p: f64) -> f64 {
    p.max(f64::MIN_POSITIVE).log10().abs()
}

/// A QQ plot, of one response or of all.
struct Curve {
    response: Option<usize>,
    inflation: Option<f64>,
    /// The expected and the observed heights, from the strongest down.
    points: Vec<(f64, f64)>,
}

impl Curve {
    fn of(response: Option<usize>, tests: &Histogram) -> Self {
        Self {
            response,
            inflation: tests.inflation(),
            points: tests.quantiles(),
        }
    }
}

fn curve_of_windows(mapping: &Mapping) -> Curve {
    Curve {
        response: None,
        inflation: None,
        points: pictures::quantiles_of_windows(mapping),
    }
}

/// That of all the responses, and then each one's own.
fn curves_of_scan(mapping: &Mapping) -> Vec<Curve> {
    let share = (MOST_QUANTILES / mapping.responses.len().max(1)).max(1);
    let mut all = Histogram::default();
    let mut curves = Vec::new();
    for (response, summary) in mapping.responses.iter().enumerate() {
        all.add(&summary.tests);

        let mut curve = Curve::of(Some(response), &summary.tests);
        let stride = curve.points.len().div_ceil(share).max(1);
        curve.points = curve.points.into_iter().step_by(stride).collect();
        curves.push(curve);
    }

    curves.insert(0, Curve::of(None, &all));
    curves
}

fn quantile_tables(curves: &[Curve]) -> [(&'static str, Sheet); 2] {
    let mut points = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        points.extend(curve.points.iter().map(|&point| (index, point)));
    }

    let quantiles = Sheet(vec![
        ("curve", whole(&points, |&(curve, _)| curve)),
        ("expected", real(&points, |&(_, (expected, _))| expected)),
        ("observed", real(&points, |&(_, (_, observed))| observed)),
    ]);
    let curves = Sheet(vec![
        (
            "response",
            optional(curves, |own| Some(own.response? as f64)),
        ),
        ("inflation", optional(curves, |own| own.inflation)),
    ]);
    [("curves", curves), ("quantiles", quantiles)]
}
