//! An HTML page that needs no other file. Its script adds sorting and the controls of a network, and draws an atlas.

use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

use crate::atlas::{Atlas, Embedded};
use crate::error::Result;
use crate::template::render;

/// An atlas gives up detail to keep its page within this size, which can still be sent by mail.
const MOST_BYTES: usize = 9_500_000;
/// The template leaves this element empty for an atlas's data. No escaped text can look like it.
const DATA_TAG: &str = r#"<script type="application/json" id="atlas">"#;

/// A table of text.
#[derive(Clone, Debug, Serialize)]
pub struct Grid {
    /// The columns' titles.
    pub header: Vec<String>,
    /// The rows, each with as many cells as the header.
    pub rows: Vec<Vec<String>>,
    /// The number of leading columns that hold text and align left. The rest hold numbers and align right.
    pub text_columns: usize,
}

/// A part of a section.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", content = "value")]
#[non_exhaustive]
pub enum Block {
    /// A paragraph.
    Text(String),
    /// Small print.
    Note(String),
    /// A paragraph that stands out.
    Warning(String),
    /// A table.
    Table(Grid),
    /// A collapsed table, which opens when the reader clicks the line of text.
    Folded(String, Grid),
    /// A network that the reader can search, zoom and filter.
    Network {
        /// Its layout.
        view: crate::NetworkView,
        /// The text below it.
        caption: String,
    },
    /// The Manhattan and QQ plots of the page's atlas, above this caption.
    #[doc(hidden)]
    Manhattan(String),
    /// Its table of loci and the view of one of them, above this caption.
    #[doc(hidden)]
    Loci(String),
    /// Its loci by response and position, above this caption.
    #[doc(hidden)]
    LocusMap(String),
    /// A drawing.
    Figure {
        /// The SVG. It must come from this crate, because it alone enters the page unescaped.
        svg: String,
        /// The text below the drawing.
        caption: String,
    },
}

/// A heading and what follows it.
#[derive(Clone, Debug, Serialize)]
pub struct Section {
    /// The heading.
    pub title: String,
    /// Its parts.
    pub blocks: Vec<Block>,
}

/// A whole page.
#[derive(Clone, Debug, Serialize)]
pub struct Page {
    /// Its title.
    pub title: String,
    /// The paragraph under the title.
    pub summary: String,
    /// Its sections, which a list of contents links to.
    pub sections: Vec<Section>,
}

impl Page {
    /// The page as one file of HTML.
    ///
    /// # Errors
    /// If the template fails.
    pub fn to_html(&self) -> Result<String> {
        self.render(None)
    }

    /// The same for a page whose blocks show an atlas.
    ///
    /// # Errors
    /// If the template fails.
    #[doc(hidden)]
    pub fn to_html_with(&self, atlas: &Atlas) -> Result<String> {
        let page = self.render(Some(atlas.embedded()))?;
        let data = atlas.to_json(MOST_BYTES.saturating_sub(page.len()))?;
        Ok(page.replacen(DATA_TAG, &format!("{DATA_TAG}{data}"), 1))
    }

    fn render(&self, atlas: Option<Embedded<'_>>) -> Result<String> {
        let script = include_str!("../templates/page.js");
        render(
            "page.html",
            include_str!("../templates/page.html"),
            context! { page => Serde(self), script, atlas => Serde(atlas) },
        )
    }
}
