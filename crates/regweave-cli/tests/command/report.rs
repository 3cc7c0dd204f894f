//! The report, as a browser shows it.

use serde_json::{Value, json};

use crate::browser::read;
use crate::desk::Desk;

/// What a reader would do with a network.
const READER: &str = r#"
const [search, slider] = all(".network input");
seen.edges = visible(".network line");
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
"#;

#[test]
#[ignore = "needs Chromium"]
fn the_report_can_be_searched_filtered_zoomed_and_sorted_in_a_browser() {
    let (desk, name) = (Desk::new(), "</script><img src=x onerror=window.ran=true>");
    desk.rewrite("y.csv", "y.csv", |rows| rows[0][1] = name.into());
    desk.succeeds("fit --x x.csv --y y.csv --edges 3 --out fit");
    let seen = read(&desk, "fit", 1200, READER);
    let model = desk.model("fit").model;
    let degree = model.edges().iter().filter(|edge| edge.row == 0).count();
    for (key, expected) in [("edges", 3), ("lit", degree), ("filtered", 0), ("zoom", 67)] {
        assert_eq!(seen[key], expected, "{key}");
    }
    assert!(seen["found"] == json!([name]) && degree > 0, "{seen}");
    let [falling, rising]: [Vec<f64>; 2] = serde_json::from_value(seen["sorted"].clone()).unwrap();
    assert!(
        rising.len() == 4 && rising.is_sorted() && falling.iter().rev().eq(&rising),
        "{seen}"
    );
}

/// The titles of the sections of the report in a folder.
fn sections(desk: &Desk, folder: &str) -> Vec<String> {
    let page = desk.text(&format!("{folder}/report.html"));
    let headings = page.split("<h2 ").skip(1);
    let titles = headings.map(|rest| rest.split(['>', '<']).nth(1).unwrap().into());
    titles.collect()
}

#[test]
fn a_report_opens_on_its_results_unless_it_has_a_warning() {
    let desk = Desk::new();
    desk.succeeds("fit --x x.csv --y y.csv --method bayes --out fit");
    assert_eq!(sections(&desk, "fit")[0], "Findings");

    desk.succeeds("fit --x x.csv --y y.csv --method bayes --drop absent --out fit");
    assert_eq!(sections(&desk, "fit")[..2], ["Summary", "Findings"]);
}

#[test]
fn a_report_has_no_empty_network_and_no_covariate_in_its_heat_map() {
    let desk = Desk::new();
    desk.rewrite("x.csv", "x.csv", |rows| rows[0][3] = "age".into());
    desk.succeeds("fit --x x.csv --y y.csv --keep age --coefs 8 --edges 0 --out fit");
    assert_eq!(
        sections(&desk, "fit"),
        ["Coefficients", "Responses", "Summary"]
    );

    let page = desk.text("fit/report.html");
    let (_, rest) = page.split_once("<figure><svg").unwrap();
    let (heat_map, tables) = rest.split_once("</svg>").unwrap();
    assert!(!heat_map.contains("age") && tables.contains(">age<"));
}

#[test]
fn predictors_without_positions_are_plotted_at_their_columns() {
    let desk = Desk::new();
    desk.succeeds("map --x x.csv --y y.csv --out map");
    let page = desk.text("map/report.html");
    let (_, rest) = page.split_once("id=\"atlas\">").unwrap();
    let atlas: Value = rest.split_once("</script>").unwrap().0.parse().unwrap();

    let tests = atlas["tracks"][0]["points"].as_array().unwrap();
    let loci = atlas["loci"].as_array().unwrap();
    assert!(!tests.is_empty() && !loci.is_empty());
    assert!(tests.iter().all(|test| test[3] == format!("x{}", test[1])));
    assert!(
        loci.iter()
            .all(|locus| locus[4][1] == format!("x{}", locus[2]))
    );
}

/// What a reader would do with loci, when they look for `NAME`.
const GENETICIST: &str = r#"
const texts = (selector) => all(selector).map((part) => part.textContent);
const search = document.querySelector(".loci input");
seen.rows = all(".loci tbody tr").length;
seen.inflation = texts(".inflation");
seen.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;

type(search, NAME.toUpperCase());
seen.found = all(".loci tbody tr").map((row) => row.cells[0].textContent);
const row = all(".loci tbody tr").at(-1);
row.click();
seen.row = [...row.cells].map((cell) => cell.textContent);
seen.title = texts(".loci h3")[0];
seen.axis = texts(".neighbourhood .title")[0];
seen.ticks = texts(".neighbourhood .tick").map(Number);
seen.members = all(".neighbourhood .member").map((marker) => marker.getAttribute("aria-label"));
seen.colors = new Set(all(".neighbourhood .marker").map((marker) => marker.getAttribute("fill"))).size;
seen.sites = all(".neighbourhood .site").length;
seen.medians = all(".groups .median").map((line) => line.getBBox().y);

const lead = document.querySelector(".neighbourhood .lead");
const { x, y, width, height } = lead.getBoundingClientRect();
lead.dispatchEvent(new PointerEvent("pointermove", { clientX: x + width / 2, clientY: y + height / 2, bubbles: true }));
seen.tip = texts(".neighbourhood .tip:not([hidden])")[0];

type(search, `chr${seen.row[2].replace(/^chr/, "")}-${seen.row[2].split(":")[1]}`);
seen.inRegion = all(".loci tbody tr").map((row) => row.cells[2].textContent);
type(search, "no such name");
seen.left = all(".loci tbody tr").length + visible(".loci .view");
"#;

const HOSTILE: &str = "</script><img/src=x/onerror=window.ran=true><!--&amp;'";

/// Gives every marker of a simulated study a hostile name, and so too each line of a table of `responses`.
fn rename(desk: &Desk, responses: &str, rename_responses: impl Fn(&str) -> String) {
    let lines = desk.text("genotypes.bim");
    let renamed = lines
        .lines()
        .map(|line| line.replacen('\t', &format!("\t{HOSTILE}"), 1) + "\n");
    desk.write("genotypes.bim", renamed.collect::<String>());
    desk.write(responses, rename_responses(&desk.text(responses)));
}

/// Reads a report as a geneticist would, and checks what they see against `findings.csv`.
fn explore(desk: &Desk, name: &str, width: usize) -> Value {
    let script = format!(
        "const NAME = {};{GENETICIST}",
        json!(name).to_string().replace('<', "\\u003c")
    );
    let seen = read(desk, "out", width, &script);
    let cell = |column: usize| seen["row"][column].as_str().unwrap();
    let list = |key: &str| seen[key].as_array().unwrap();

    assert!(list("found").iter().all(|found| found == name), "{seen}");
    assert!(
        seen["rows"].as_u64() > Some(list("found").len() as u64),
        "{seen}"
    );
    assert!(cell(1).starts_with(HOSTILE), "{seen}");
    assert_eq!(seen["title"], format!("{name} at {}", cell(1)));
    assert!(seen["tip"].as_str().unwrap().starts_with(cell(1)), "{seen}");
    assert!(seen["overflow"] == 0 && seen["left"] == 0, "{seen}");
    assert!(!list("inRegion").is_empty() && list("inRegion").iter().all(|place| place == cell(2)));

    let (_, position) = cell(2).split_once(':').unwrap();
    let megabases = position.parse::<f64>().unwrap() / 1e6;
    assert!(
        seen["axis"].as_str().unwrap().ends_with("(Mb)") && list("ticks").len() >= 2,
        "{seen}"
    );
    assert!(
        list("ticks")
            .iter()
            .all(|tick| (tick.as_f64().unwrap() - megabases).abs() < 20.0)
    );
    assert!(
        seen["colors"].as_u64() >= Some(2) && list("medians").len() >= 2,
        "{seen}"
    );

    let findings = desk.text("out/findings.csv");
    let rows: Vec<Vec<&str>> = findings
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    let own = rows
        .iter()
        .find(|row| row[0] == name && row[2] == cell(1))
        .unwrap();
    let set = rows.iter().filter(|row| row[..2] == own[..2]);
    let mut members: Vec<&str> = set.map(|row| row[2]).collect();
    let mut marked: Vec<&str> = list("members")
        .iter()
        .map(|id| id.as_str().unwrap())
        .collect();
    members.sort_unstable();
    marked.sort_unstable();
    assert_eq!(marked, members);

    // The page counts its heights downwards.
    let medians = list("medians");
    let rises = medians[0].as_f64() > medians[1].as_f64();
    assert_eq!(rises, own[4].parse::<f64>().unwrap() > 0.0, "{seen}");
    seen
}

/// The response of the first row of a table of results.
fn first_response(desk: &Desk, file: &str) -> String {
    let text = desk.text(file);
    let row = text.lines().nth(1).unwrap();
    row.split(',').next().unwrap().into()
}

#[test]
#[ignore = "needs Chromium"]
fn the_loci_of_a_scan_and_of_a_fit_can_be_searched_and_seen_in_a_browser() {
    let desk = Desk::new();
    desk.succeeds("simulate --study --out .");
    rename(&desk, "traits.csv", |text| {
        text.replace(",trait", &format!(",{HOSTILE}trait"))
    });

    let files = "--x genotypes.bed --y traits.csv --covariates covariates.csv --out out";
    for (command, width) in [("map", 390), ("fit --method bayes --missing-x mean", 1200)] {
        desk.succeeds(&format!("{command} {files}"));
        let name = first_response(&desk, "out/findings.csv");
        assert!(name.starts_with(HOSTILE));

        let seen = explore(&desk, &name, width);
        let has_inflation = seen["inflation"][0].is_string();
        assert!(
            has_inflation == (command == "map") && seen["sites"] == 0,
            "{seen}"
        );
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_view_of_a_window_shows_where_its_gene_lies() {
    let desk = Desk::new();
    desk.succeeds("simulate --study --genes 40 --out .");
    rename(&desk, "genes.bed", |text| {
        let lines = text.lines().enumerate().map(|(row, line)| {
            let mut cells: Vec<String> = line.split('\t').map(String::from).collect();
            if row > 0 {
                cells[3] = format!("{HOSTILE}{}!", cells[3]);
            }
            cells.join("\t") + "\n"
        });
        lines.collect()
    });

    desk.succeeds("map --x genotypes.bed --y genes.bed --window 1Mb --out out");
    let seen = explore(&desk, &first_response(&desk, "out/findings.csv"), 390);
    assert_eq!(seen["sites"], 1);
}
