//! Communities of a network, by the Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008).

use std::collections::BTreeMap;

/// Moves each node to the neighbouring community that raises the modularity most, until none moves.
fn settle(size: usize, links: &[(usize, usize, f64)]) -> Vec<usize> {
    let (mut neighbors, mut degrees) = (vec![Vec::new(); size], vec![0.0; size]);
    for (a, b, weight) in links
        .iter()
        .flat_map(|&(a, b, weight)| [(a, b, weight), (b, a, weight)])
    {
        degrees[a] += weight;
        neighbors[a].extend((a != b).then_some((b, weight)));
    }
    let (total, mut homes, mut masses): (f64, Vec<usize>, _) =
        (degrees.iter().sum(), (0..size).collect(), degrees.clone());
    for _ in 0..30 {
        let before = homes.clone();
        for node in 0..size {
            let mut ties = BTreeMap::from([(homes[node], 1e-12)]);
            neighbors[node]
                .iter()
                .for_each(|&(other, weight)| *ties.entry(homes[other]).or_default() += weight);
            masses[homes[node]] -= degrees[node];
            let gain = |(home, tie): &(usize, f64)| tie - masses[*home] * degrees[node] / total;
            homes[node] = ties
                .into_iter()
                .max_by(|a, b| gain(a).total_cmp(&gain(b)))
                .map_or(homes[node], |best| best.0);
            masses[homes[node]] += degrees[node];
        }
        if homes == before {
            break;
        }
    }
    homes
}

/// The members of each community, the largest first. Links are (node, node, positive weight).
pub(crate) fn communities(size: usize, links: &[(usize, usize, f64)]) -> Vec<Vec<usize>> {
    let mut homes: Vec<usize> = (0..size).collect();
    // Each round treats the communities of the last as nodes.
    for _ in 0..4 {
        let merged = settle(
            size,
            &links
                .iter()
                .map(|&(a, b, weight)| (homes[a], homes[b], weight))
                .collect::<Vec<_>>(),
        );
        homes.iter_mut().for_each(|home| *home = merged[*home]);
    }
    let mut members = vec![Vec::new(); size];
    homes
        .into_iter()
        .enumerate()
        .for_each(|(node, home)| members[home].push(node));
    members.retain(|nodes| !nodes.is_empty());
    members.sort_by_key(|nodes| std::cmp::Reverse(nodes.len()));
    members
}

#[cfg(test)]
mod tests {
    #[test]
    fn cliques_that_a_weak_link_joins_stay_apart() {
        let cliques = [0, 5].into_iter().flat_map(|first| {
            (0..5).flat_map(move |a| (0..a).map(move |b| (first + a, first + b, 0.3)))
        });
        let links: Vec<_> = cliques.chain([(0, 5, 0.1)]).collect();
        let mut found = super::communities(11, &links);
        found.sort();
        assert_eq!(found, [vec![0, 1, 2, 3, 4], vec![5, 6, 7, 8, 9], vec![10]]);
    }
}
