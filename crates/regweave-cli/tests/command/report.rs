//! The report, as a browser shows it.

use std::time::Duration;

use assert_cmd::Command;

use crate::desk::Desk;

/// What a reader would do. It leaves what they would see in the page's title.
const READER: &str = r#"<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const visible = (selector) => all(selector).filter((part) => getComputedStyle(part).display !== "none").length;
const type = (input, value) => { input.value = value; input.dispatchEvent(new Event("input")); };
const [search, slider] = all(".network input");
const seen = { ran: window.ran ?? false, edges: visible(".network line") };
type(search, "<\/SCRIPT>");
seen.found = all(".found title").map((title) => title.textContent);
seen.lit = all("line.lit").length;
type(slider, slider.max);
seen.filtered = visible(".network line");
const box = document.querySelector(".network svg").viewBox.baseVal, width = box.width;
all(".network button")[0].click();
seen.zoom = Math.round(100 * box.width / width);
const title = all("th").find((title) => title.textContent === "Intercept");
const column = () => [...title.closest("table").tBodies[0].rows].map((row) => Number(row.cells[title.cellIndex].textContent));
seen.sorted = [1, 2].map(() => { title.click(); return column(); });
document.title = encodeURIComponent(JSON.stringify(seen));
</script>"#;

#[test]
#[ignore = "needs Chromium"]
fn the_report_can_be_searched_filtered_zoomed_and_sorted_in_a_browser() {
    let (desk, name) = (Desk::new(), "</script><img src=x onerror=window.ran=true>");
    desk.rewrite("y.csv", "y.csv", |rows| rows[0][1] = name.into());
    desk.succeeds("fit --x x.csv --y y.csv --edges 3 --out fit");
    desk.write(
        "page.html",
        desk.text("fit/report.html").replace("</body>", READER),
    );
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--dump-dom",
    ]);
    browser
        .arg(format!(
            "--user-data-dir={}",
            desk.0.path().join("profile").display()
        ))
        .arg(desk.0.path().join("page.html"));
    let page = String::from_utf8(
        browser
            .timeout(Duration::from_secs(120))
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap();
    let title = page
        .split_once("<title>")
        .unwrap()
        .1
        .split_once("</title>")
        .unwrap()
        .0;
    let unescape = |part: &str| {
        format!(
            "{}{}",
            char::from(u8::from_str_radix(&part[..2], 16).unwrap()),
            &part[2..]
        )
    };
    let seen: serde_json::Value = title
        .split('%')
        .skip(1)
        .map(unescape)
        .collect::<String>()
        .parse()
        .unwrap();
    let model = desk.model("fit").model;
    let degree = model.edges().iter().filter(|edge| edge.row == 0).count();
    for (key, expected) in [("edges", 3), ("lit", degree), ("filtered", 0), ("zoom", 67)] {
        assert_eq!(seen[key], expected, "{key}");
    }
    assert!(
        seen["ran"] == false && seen["found"] == serde_json::json!([name]) && degree > 0,
        "{seen}"
    );
    let [falling, rising]: [Vec<f64>; 2] = serde_json::from_value(seen["sorted"].clone()).unwrap();
    assert!(
        rising.len() == 4 && rising.is_sorted() && falling.iter().rev().eq(&rising),
        "{seen}"
    );
}
