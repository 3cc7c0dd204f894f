//! Credible sets and the members of a blend, in words, tables and charts.

use regweave::{Blend, CredibleSet, Findings};
use regweave_io::ModelFile;
use regweave_plot::{Axis, Chart, Grid, Look, Series};

use crate::words::{counted, grid, number, percent};

/// How many sets there are, and what they and the background explain, as labelled lines.
pub fn facts(found: &Findings) -> [(&'static str, String); 2] {
    let (sets, responses) = (
        &found.sets,
        found.sets.chunk_by(|a, b| a.response == b.response).count(),
    );
    let mut count = match sets.len() {
        0 => "no credible set".to_owned(),
        all => {
            let singles = sets.iter().filter(|set| set.members.len() == 1).count();
            let (all, responses) = (counted(all, "credible set"), counted(responses, "response"));
            format!("{all} for {responses}, {singles} with a single predictor")
        }
    };
    if found.impure_sets > 0 {
        count += &format!("; {} left out for low purity", found.impure_sets);
    }
    let mean = |shares: &[f64]| percent(shares.iter().sum::<f64>() / shares.len() as f64);
    let (of_sets, of_background) = (
        mean(&found.explained_by_sets),
        mean(&found.explained_by_background),
    );
    let shares = format!(
        "{of_sets} by the sets and {of_background} by the background, averaged over the responses"
    );
    [("Findings", count), ("Explained", shares)]
}

/// The sets that explain most, each with its most probable predictor. The longer form lists the others.
pub fn strongest_sets(file: &ModelFile, found: &Findings, count: usize, is_long: bool) -> Grid {
    let mut sets: Vec<(usize, &CredibleSet)> = found.numbered_sets().collect();
    sets.sort_by(|a, b| b.1.explained.total_cmp(&a.1.explained));
    let has_loci = file.has_loci();
    let row = |(place, set): (usize, &CredibleSet)| {
        let (lead, rest) = (set.members[0], &set.members[1..]);
        let names: Vec<&str> = rest
            .iter()
            .take(4)
            .map(|member| &*file.predictors[member.predictor])
            .collect();
        let more = if rest.len() > 4 {
            format!(" and {} more", rest.len() - 4)
        } else {
            String::new()
        };
        let mut cells = vec![
            file.responses[set.response].clone(),
            file.predictors[lead.predictor].clone(),
        ];
        let place_of = |(chromosome, position): (&str, u64)| format!("{chromosome}:{position}");
        cells.extend(has_loci.then(|| file.locus(lead.predictor).map_or(String::new(), place_of)));
        cells.extend(is_long.then(|| names.join(", ") + &more));
        cells.extend([
            format!("{:.2}", lead.probability),
            number(lead.effect),
            number(lead.sd),
        ]);
        cells.extend([set.members.len().to_string(), percent(set.explained)]);
        cells.extend(
            [format!("{:.2}", set.purity), place.to_string()]
                .into_iter()
                .filter(|_| is_long),
        );
        cells
    };
    let mut header = vec!["Response", "Likeliest predictor"];
    header.extend(has_loci.then_some("Position"));
    header.extend(is_long.then_some("Others in the set"));
    header.extend(["Probability", "Effect", "SD", "Set size", "Explains"]);
    header.extend(["Purity", "Set"].into_iter().filter(|_| is_long));
    grid(
        &header,
        2 + usize::from(is_long) + usize::from(has_loci),
        sets.into_iter().take(count).map(row),
    )
}

pub fn members(blend: &Blend) -> Grid {
    let rows = blend
        .members
        .iter()
        .map(|m| vec![m.name.clone(), number(m.error), format!("{:.2}", m.weight)]);
    grid(&["Member", "CV error", "Weight"], 1, rows)
}

/// Each chromosome with where it starts and ends, when they are laid end to end in the order of the predictors.
fn genome(file: &ModelFile) -> Vec<(String, f64, f64)> {
    let mut chromosomes: Vec<(String, f64, f64)> = Vec::new();
    for (name, position) in (0..file.predictors.len()).filter_map(|j| file.locus(j)) {
        match chromosomes
            .iter_mut()
            .rfind(|chromosome| chromosome.0 == name)
        {
            Some(chromosome) => chromosome.2 = chromosome.2.max(position as f64),
            None => chromosomes.push((name.into(), 0.0, position as f64)),
        }
        // Scaffolds and contigs can be too many to tell apart.
        if chromosomes.len() > 60 {
            return Vec::new();
        }
    }
    let mut start = 0.0;
    for chromosome in &mut chromosomes {
        (chromosome.1, chromosome.2) = (start, start + chromosome.2);
        start = chromosome.2;
    }
    chromosomes.retain(|_| start > 0.0);
    chromosomes
}

/// The inclusion probabilities along the genome or the predictors, for all the responses or for one.
pub fn probability_chart(file: &ModelFile, found: &Findings, response: Option<usize>) -> Chart {
    /// More points than this would only make the page slow.
    const MOST_POINTS: usize = 2000;
    let is_shown = |k: usize| response.is_none_or(|shown| shown == k);
    let sets = found.sets.iter().filter(|set| is_shown(set.response));
    let in_sets: std::collections::HashSet<(usize, usize)> = sets
        .flat_map(|set| {
            set.members
                .iter()
                .map(|member| (member.predictor, set.response))
        })
        .collect();
    let genome = genome(file);
    let place = |j: usize| match file.locus(j).filter(|_| !genome.is_empty()) {
        Some((name, position)) => genome
            .iter()
            .find(|chromosome| chromosome.0 == name)
            .map(|chromosome| chromosome.1 + position as f64),
        None => genome.is_empty().then_some(j as f64 + 1.0),
    };
    let series = |label: &str, color: usize, is_member: bool| {
        let entries = found
            .probabilities
            .iter()
            .filter(|e| is_shown(e.1) && in_sets.contains(&(e.0, e.1)) == is_member);
        let mut points: Vec<_> = entries
            .filter_map(|&(j, _, probability)| Some((place(j)?, probability, 0.0)))
            .collect();
        points.retain(|point| is_member || point.1 >= 0.01);
        points.sort_by(|a, b| b.1.total_cmp(&a.1));
        points.truncate(MOST_POINTS);
        Series::new(label, color, Look::Scattered, points)
    };
    Chart {
        title: response.map_or("All responses".into(), |k| file.responses[k].clone()),
        x: if genome.is_empty() {
            Axis::linear("Predictor, in the order of the columns")
                .spanning(1.0, file.predictors.len() as f64)
        } else {
            Axis::in_sections("Chromosome", genome.clone())
        },
        y: Axis::linear("Inclusion probability").spanning(0.0, 1.0),
        series: vec![
            series("in no set", 0, false),
            series("in a credible set", 1, true),
        ],
    }
}
