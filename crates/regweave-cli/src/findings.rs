//! Credible sets and the members of a blend, as tables.

use regweave::{Blend, CredibleSet, Finding, Findings};
use regweave_io::ModelFile;
use regweave_plot::Grid;

use crate::words::{grid, number, percent};

/// The most members of a set that are named beside its likeliest one.
const MOST_OTHERS: usize = 4;

/// How much a table says about each set.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// What fits on a terminal.
    Brief,
    /// Also the set's other members, its purity and its number.
    Full,
}

/// The indices of the sets, from the one that explains most down.
pub fn ranking(found: &Findings) -> Vec<usize> {
    let mut order: Vec<usize> = (0..found.sets.len()).collect();
    order.sort_by(|&a, &b| found.sets[b].explained.total_cmp(&found.sets[a].explained));
    order
}

/// The sets that explain most, each with its most probable predictor.
pub fn strongest_sets(file: &ModelFile, found: &Findings, count: usize, detail: Detail) -> Grid {
    let numbered: Vec<(usize, &CredibleSet)> = found.numbered_sets().collect();
    let sets = ranking(found)
        .into_iter()
        .take(count)
        .map(|at| numbered[at]);

    let table = SetTable {
        file,
        has_loci: file.has_loci(),
        detail,
    };
    let mut header = table.text_titles();
    let text_columns = header.len();
    header.extend(table.number_titles());

    let rows = sets.map(|(set_number, set)| table.row(set_number, set));
    grid(&header, text_columns, rows)
}

/// What decides the columns of a table of sets.
struct SetTable<'a> {
    file: &'a ModelFile,
    has_loci: bool,
    detail: Detail,
}

impl SetTable<'_> {
    fn text_titles(&self) -> Vec<&'static str> {
        let mut titles = vec!["Response", "Likeliest predictor"];
        if self.has_loci {
            titles.push("Position");
        }
        if self.detail == Detail::Full {
            titles.push("Others in the set");
        }
        titles
    }

    fn number_titles(&self) -> Vec<&'static str> {
        let mut titles = vec!["Probability", "Effect", "SD", "Set size", "Explains"];
        if self.detail == Detail::Full {
            titles.extend(["Purity", "Set"]);
        }
        titles
    }

    fn row(&self, set_number: usize, set: &CredibleSet) -> Vec<String> {
        let lead = set.members[0];

        let mut cells = vec![
            self.file.responses[set.response].clone(),
            self.file.predictors[lead.predictor].clone(),
        ];
        if self.has_loci {
            cells.push(self.locus(lead.predictor));
        }
        if self.detail == Detail::Full {
            cells.push(self.names(&set.members[1..]));
        }

        cells.extend([
            format!("{:.2}", lead.probability),
            number(lead.effect),
            number(lead.sd),
            set.members.len().to_string(),
            percent(set.explained),
        ]);
        if self.detail == Detail::Full {
            cells.push(format!("{:.2}", set.purity));
            cells.push(set_number.to_string());
        }
        cells
    }

    fn locus(&self, predictor: usize) -> String {
        match self.file.locus(predictor) {
            Some((chromosome, position)) => format!("{chromosome}:{position}"),
            None => String::new(),
        }
    }

    /// The first few of these members by name, and a count of the rest.
    fn names(&self, members: &[Finding]) -> String {
        let names: Vec<&str> = members
            .iter()
            .take(MOST_OTHERS)
            .map(|member| &*self.file.predictors[member.predictor])
            .collect();

        let mut text = names.join(", ");
        if members.len() > MOST_OTHERS {
            text += &format!(" and {} more", members.len() - MOST_OTHERS);
        }
        text
    }
}

/// The members of a blend, with their errors and weights.
pub fn members(blend: &Blend) -> Grid {
    let rows = blend.members.iter().map(|member| {
        vec![
            member.name.clone(),
            number(member.error),
            format!("{:.2}", member.weight),
        ]
    });
    grid(&["Member", "CV error", "Weight"], 1, rows)
}
