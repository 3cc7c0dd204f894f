//! The numbers of the plots of a mapping or of a fit's findings, so that Python and R only draw.
//!
//! The chromosomes are laid end to end on one axis, and a column `along` holds places on it. A column `response` counts
//! the responses from 0, and `locus` the loci. The tables are:
//!
//! | Table | A row for each | Columns |
//! |---|---|---|
//! | `chromosomes` | chromosome, or one without a name if the predictors have no positions | `name`, `start`, `end` |
//! | `responses` | response | `name`, and `along` for its own position |
//! | `loci` | locus or credible set | `response`, `lead`, `along`, `height`, its `rank` from 0 for the strongest, and the number of `rows` that it has in the user's table |
//! | `tests` | point of a Manhattan plot | `response`, `along`, `height`, `is_in_set`, and `is_in_overview` if it is needed when all the responses are shown |
//! | `curves` | QQ plot | `response`, which is unknown for that of all, and `inflation` |
//! | `quantiles` | point of a QQ plot | `curve`, `expected`, `observed` |
//! | `views` | locus | `chromosome`, the lead's `position`, the response's `site`, and the `first` and `count` of its points |
//! | `groups` | box plot | `locus`, `label`, `count`, `least`, `lower`, `median`, `upper`, `most` |

mod axis;
mod findings;
mod overview;
mod scan;
mod table;
mod views;

use regweave_io::mapping::Sheet;

pub use findings::overview_of_findings;
pub(crate) use findings::views_of_findings;
pub(crate) use scan::Survey;

/// Some or all of the tables.
#[derive(Default)]
pub struct Atlas {
    /// Each after its name.
    pub tables: Vec<(&'static str, Sheet)>,
    /// The points of the `views`, of which there may be millions. Each is four little-endian floats of 32 bits: its
    /// position less the lead's, its height, its r² with the lead, and 1 if it is in the credible set. A view's lead
    /// comes first.
    pub points: Vec<u8>,
}
