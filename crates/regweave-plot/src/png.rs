//! Converts an SVG to a PNG, using a built-in font.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;

use crate::canvas::{Error, Result};

/// Renders `svg` as a PNG at three times its size, which suits print.
///
/// # Errors
/// If `svg` is not valid.
pub fn to_png(svg: &str) -> Result<Vec<u8>> {
    let font = usvg::FontdbResolver::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        fonts
    });
    let resolvers = usvg::Resolvers {
        font: &font,
        ..usvg::Resolvers::default()
    };
    let tree =
        usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers).map_err(Error::new)?;
    let size = tree.size().to_int_size();
    let mut pixels = Pixmap::new(3 * size.width(), 3 * size.height())
        .ok_or_else(|| Error::new("the image is too large"))?;
    resvg::render(&tree, Transform::from_scale(3.0, 3.0), &mut pixels.as_mut());
    pixels.encode_png().map_err(Error::new)
}
