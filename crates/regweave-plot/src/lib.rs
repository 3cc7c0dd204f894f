//! Figures and self-contained HTML pages. The crate takes plain numbers and text, and does not depend on the
//! solvers.
//!
//! Nothing here needs a system font or library, and all text is escaped.

#[doc(hidden)]
pub mod atlas;
mod axis;
mod canvas;
mod chart;
mod community;
mod error;
mod figure;
mod heat_map;
mod layout;
mod network;
mod network_svg;
mod page;
#[cfg(feature = "png")]
mod png;
mod scale;
mod series;
mod template;
mod text;
mod view;

pub use axis::Axis;
pub use chart::Chart;
pub use error::Error;
pub use figure::{charts, strips};
pub use heat_map::HeatMap;
pub use network::{Link, Network};
pub use page::{Block, Grid, Page, Section};
#[cfg(feature = "png")]
pub use png::to_png;
pub use series::{Look, Series};
pub use view::NetworkView;
