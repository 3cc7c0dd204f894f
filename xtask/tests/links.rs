//! Every relative link in the repository's Markdown leads to a file, and its anchor to a heading there.

use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};
use walkdir::{DirEntry, WalkDir};

/// Folders that hold what was built, fetched or run, and so may hold other people's pages.
const NOT_OURS: [&str; 6] = [
    "target",
    "vendor",
    "dist",
    "scratch",
    "demo",
    "node_modules",
];

fn is_ours(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    entry.depth() == 0 || !(name.starts_with('.') || NOT_OURS.contains(&&*name))
}

fn pages(root: &Path) -> Vec<PathBuf> {
    WalkDir::new(root)
        .into_iter()
        .filter_entry(is_ours)
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect()
}

/// Where a page's links and pictures lead.
fn targets(text: &str) -> Vec<String> {
    let mut targets = Vec::new();
    for event in Parser::new_ext(text, Options::ENABLE_TABLES) {
        match event {
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                targets.push(dest_url.to_string());
            }
            Event::Html(html) | Event::InlineHtml(html) => {
                let values = html.split(" src=\"").skip(1);
                let sources = values.filter_map(|value| value.split('"').next());
                targets.extend(sources.map(String::from));
            }
            _ => {}
        }
    }
    targets
}

/// The anchor that GitHub gives a heading.
fn anchor_of(heading: &str) -> String {
    let mut anchor = heading.to_lowercase().replace(' ', "-");
    anchor.retain(|letter| letter.is_alphanumeric() || matches!(letter, '-' | '_'));
    anchor
}

fn anchors(text: &str) -> Vec<String> {
    let mut anchors = Vec::new();
    let mut heading = String::new();
    for event in Parser::new(text) {
        match event {
            Event::Start(Tag::Heading { .. }) => heading.clear(),
            Event::Text(words) | Event::Code(words) => heading.push_str(&words),
            Event::End(TagEnd::Heading(_)) => anchors.push(anchor_of(&heading)),
            _ => {}
        }
    }
    anchors
}

fn resolves(page: &Path, target: &str) -> bool {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let path = if file.is_empty() {
        page.to_path_buf()
    } else {
        page.with_file_name(file)
    };

    if anchor.is_empty() {
        return path.exists();
    }
    fs::read_to_string(path).is_ok_and(|text| anchors(&text).iter().any(|known| known == anchor))
}

/// The relative links of a page that lead nowhere.
fn broken_links(page: &Path) -> Vec<String> {
    let mut links = targets(&fs::read_to_string(page).unwrap());
    links.retain(|target| !target.contains("://") && !resolves(page, target));
    links
}

#[test]
fn every_relative_link_resolves() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = pages(&root);
    assert!(pages.contains(&root.join("docs/methods/bayes.md")));

    let mut faults = Vec::new();
    for page in pages {
        for target in broken_links(&page) {
            faults.push(format!("{}: {target}", page.display()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn missing_files_and_headings_are_found() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("page.md");
    let other = "## PLINK's tables: `bed`\n\n```sh\n# comment\n```\n";
    let text = "# Top\n\n[a](#top) [b](other.md#plinks-tables-bed \"title\") `[c](code.md)`\n\n\
                [d](#bottom) [e](other.md#comment) ![f](gone.svg) <img src=\"gone.png\">\n";
    fs::write(folder.path().join("other.md"), other).unwrap();
    fs::write(&page, text).unwrap();

    assert_eq!(
        broken_links(&page),
        ["#bottom", "other.md#comment", "gone.svg", "gone.png"]
    );
}
