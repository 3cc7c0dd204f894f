//! Converts an SVG to a PNG, using a built-in font.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;

use crate::error::{Error, Result};

/// The pixels of the image along one pixel of the SVG.
const ZOOM: u32 = 3;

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
    let mut pixels = Pixmap::new(ZOOM * size.width(), ZOOM * size.height())
        .ok_or_else(|| Error::new("the image is too large"))?;
    let zoom = Transform::from_scale(ZOOM as f32, ZOOM as f32);
    resvg::render(&tree, zoom, &mut pixels.as_mut());
    pixels.encode_png().map_err(Error::new)
}
