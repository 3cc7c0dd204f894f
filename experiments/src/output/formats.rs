//! A table as Markdown and as LaTeX. Labels stay text in both.

use regweave_plot::Grid;

use crate::config::Config;

/// Each Greek letter that LaTeX has a command for, followed by that command's name.
const GREEK: &str = "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu ξxi πpi ρrho \
    σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega";

/// The least width of a Markdown column, which leaves room for its rule.
const LEAST_WIDTH: usize = 3;

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for c in one_line(text).chars() {
        if "\\`*_[]<>|&#~$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

fn escape_latex(text: &str) -> String {
    one_line(text).chars().map(latex_for).collect()
}

fn latex_for(c: char) -> String {
    match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '[' | ']' | '*' => format!("{{{c}}}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' | '>' | '|' => format!("${c}$"),
        '±' => "$\\pm$".into(),
        '×' => "$\\times$".into(),
        '÷' => "$\\div$".into(),
        '−' => "$-$".into(),
        '≤' => "$\\le$".into(),
        '≥' => "$\\ge$".into(),
        '₀'..='₉' => format!("$_{}$", c as u32 - '₀' as u32),
        '–' => "--".into(),
        _ if let Some(name) = GREEK.split(' ').find_map(|entry| entry.strip_prefix(c)) => {
            format!("$\\{name}$")
        }
        _ if c.is_ascii() || ('À'..='ÿ').contains(&c) && !"ÐÞðþ".contains(c) => c.into(),
        // pdfLaTeX stops at a letter that it lacks, so it shows the letter's number instead.
        _ => format!(
            "\\ifdefined\\Umathcode {c}\\else(U+{:04X})\\fi{{}}",
            c as u32
        ),
    }
}

pub(super) fn title(config: &Config) -> String {
    if config.title.is_empty() {
        config.name()
    } else {
        config.title.clone()
    }
}

pub(super) fn description(config: &Config) -> String {
    one_line(&format!(
        "{} Mean ± standard error; replications: {}.",
        config.description, config.replications
    ))
}

/// Padded, so that it reads well on a terminal too.
pub(crate) fn markdown_table(grid: &Grid) -> String {
    let mut rows: Vec<Vec<String>> = Vec::new();
    for row in std::iter::once(&grid.header).chain(&grid.rows) {
        rows.push(row.iter().map(|cell| escape_markdown(cell)).collect());
    }

    let mut widths = Vec::new();
    let mut rule = Vec::new();
    for j in 0..grid.header.len() {
        let width = rows
            .iter()
            .map(|row| row[j].chars().count())
            .fold(LEAST_WIDTH, usize::max);
        let alignment = if j < grid.text_columns { "-" } else { ":" };
        widths.push(width);
        rule.push("-".repeat(width - 1) + alignment);
    }
    rows.insert(1, rule);

    let mut table = String::new();
    for row in &rows {
        table.push('|');
        for (j, cell) in row.iter().enumerate() {
            let width = widths[j];
            if j < grid.text_columns {
                table += &format!(" {cell:<width$} |");
            } else {
                table += &format!(" {cell:>width$} |");
            }
        }
        table.push('\n');
    }
    table
}

pub(super) fn markdown(config: &Config, grid: &Grid) -> String {
    format!(
        "# {}\n\n{}\n\n{}",
        escape_markdown(&title(config)),
        escape_markdown(&description(config)),
        markdown_table(grid)
    )
}

/// Needs the package booktabs.
pub(super) fn latex(config: &Config, grid: &Grid) -> String {
    let title = one_line(&title(config));
    let header = latex_row(&grid.header);
    let alignment: String = (0..grid.header.len())
        .map(|j| if j < grid.text_columns { 'l' } else { 'r' })
        .collect();

    // Where a data set has several rows, only its first has a label, and a rule goes above that one.
    let is_grouped = grid.rows.iter().any(|row| row[0].is_empty());
    let mut body = String::new();
    for (i, row) in grid.rows.iter().enumerate() {
        let starts_group = is_grouped && !row[0].is_empty();
        if i == 0 || starts_group {
            body += "\\midrule\n";
        }
        body += &latex_row(row);
    }

    format!(
        "% {title}. Needs \\usepackage{{booktabs}}.\n\
         \\begin{{tabular}}{{{alignment}}}\n\
         \\toprule\n{header}{body}\\bottomrule\n\
         \\end{{tabular}}\n"
    )
}

fn latex_row(row: &[String]) -> String {
    let cells: Vec<String> = row.iter().map(|cell| escape_latex(cell)).collect();
    cells.join(" & ") + " \\\\\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text() {
        assert_eq!(escape_markdown("<b>a|b</b>\n[x]"), r"\<b\>a\|b\</b\> \[x\]");
        assert_eq!(
            escape_latex(r"\input{a_b} 5% & $"),
            r"\textbackslash{}input\{a\_b\} 5\% \& \$"
        );
    }
}
