//! A report in Chromium.

use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use assert_cmd::Command;
use serde_json::Value;

use crate::desk::Desk;

/// It runs before the page's own script.
const WATCHER: &str = r#"<script>
const seen = { errors: [] };
addEventListener("error", (event) => seen.errors.push(event.message));
</script></head>"#;

/// What a reader's script can use.
const TOOLS: &str = r#"
const all = (selector) => [...document.querySelectorAll(selector)];
const visible = (selector) => all(selector).filter((part) => getComputedStyle(part).display !== "none").length;
const type = (input, value) => { input.value = value; input.dispatchEvent(new Event("input")); };
"#;

/// Opens the report in a folder at this width, and runs a reader's `script`. Returns what that put in `seen`.
/// No name on the page may have been read as markup.
pub fn read(desk: &Desk, folder: &str, width: usize, script: &str) -> Value {
    let ending = format!(
        "<script>{{{TOOLS}{script}}}</script><script>seen.ran = window.ran ?? document.images.length > 0;\
         parent.postMessage(JSON.stringify(seen), '*');</script></body>"
    );
    let page = desk.text(&format!("{folder}/report.html"));
    desk.write(
        "page.html",
        page.replace("</head>", WATCHER).replace("</body>", &ending),
    );

    // A window cannot be as narrow as a phone, but a frame can.
    desk.write(
        "frame.html",
        format!(
            "<script>onmessage = (event) => {{ document.title = new TextEncoder().encode(event.data).join(' '); }}\
             </script><iframe src='page.html' width='{width}' height='800'></iframe>"
        ),
    );

    let page = dump(desk, "frame.html");
    let (_, rest) = page.split_once("<title>").expect(&page);
    let (title, _) = rest.split_once("</title>").unwrap();
    let bytes: Vec<u8> = title.split(' ').map(|byte| byte.parse().unwrap()).collect();

    let seen: Value = serde_json::from_slice(&bytes).unwrap();
    assert!(
        seen["ran"] == false && seen["errors"][0].is_null(),
        "{seen}"
    );
    seen
}

/// A page as it is once it has settled.
fn dump(desk: &Desk, name: &str) -> String {
    let folder = desk.0.path();
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--virtual-time-budget=10000",
        "--dump-dom",
    ]);

    // Chromium's sandbox does not start for root, nor where a machine forbids it, as CI's may.
    let is_root = folder.metadata().unwrap().uid() == 0;
    if is_root || std::env::var_os("CI").is_some() {
        browser.arg("--no-sandbox");
    }

    browser.arg(format!(
        "--user-data-dir={}",
        folder.join("profile").display()
    ));
    let output = browser
        .arg(folder.join(name))
        .timeout(Duration::from_secs(120))
        .output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}
