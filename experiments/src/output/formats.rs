//! A table as Markdown and as LaTeX. Labels stay text in both.

use regweave_plot::Grid;

use crate::config::Config;

/// Each Greek letter that LaTeX has a command for, followed by that command's name.
const GREEK: &str = "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu ξxi πpi ρrho \
    σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega";

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn escape_markdown(text: &str) -> String {
    let escape = |c: char| {
        if "\\`*_[]<>|&#~$".contains(c) {
            format!("\\{c}")
        } else {
            c.into()
        }
    };
    one_line(text).chars().map(escape).collect()
}

fn escape_latex(text: &str) -> String {
    let escape = |c: char| match c {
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
    };
    one_line(text).chars().map(escape).collect()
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
    let escaped = |row: &Vec<String>| {
        row.iter()
            .map(|cell| escape_markdown(cell))
            .collect::<Vec<_>>()
    };
    let mut rows: Vec<Vec<String>> = std::iter::once(&grid.header)
        .chain(&grid.rows)
        .map(escaped)
        .collect();
    let widths: Vec<usize> = (0..grid.header.len())
        .map(|j| {
            rows.iter()
                .map(|row| row[j].chars().count())
                .fold(3, usize::max)
        })
        .collect();
    let rule = |(j, width): (usize, &usize)| {
        "-".repeat(width - 1) + if j < grid.text_columns { "-" } else { ":" }
    };
    rows.insert(1, widths.iter().enumerate().map(rule).collect());
    let pad = |(j, cell): (usize, &String)| {
        if j < grid.text_columns {
            format!(" {cell:<0$} |", widths[j])
        } else {
            format!(" {cell:>0$} |", widths[j])
        }
    };
    rows.iter()
        .map(|row| format!("|{}\n", row.iter().enumerate().map(pad).collect::<String>()))
        .collect()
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
    let line = |row: &Vec<String>| {
        row.iter()
            .map(|cell| escape_latex(cell))
            .collect::<Vec<_>>()
            .join(" & ")
            + " \\\\\n"
    };
    let is_grouped = grid.rows.iter().any(|row| row[0].is_empty());
    let ruled = |(i, row): (usize, &Vec<String>)| {
        (if i == 0 || is_grouped && !row[0].is_empty() {
            "\\midrule\n"
        } else {
            ""
        })
        .to_owned()
            + &line(row)
    };
    let alignment: String = (0..grid.header.len())
        .map(|j| if j < grid.text_columns { 'l' } else { 'r' })
        .collect();
    format!(
        "% {}. Needs \\usepackage{{booktabs}}.\n\\begin{{tabular}}{{{alignment}}}\n\\toprule\n{}{}\\bottomrule\n\\end{{tabular}}\n",
        one_line(&title(config)),
        line(&grid.header),
        grid.rows.iter().enumerate().map(ruled).collect::<String>()
    )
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
