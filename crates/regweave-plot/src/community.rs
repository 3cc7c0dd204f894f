//! Communities of a network, by the Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008).

use std::collections::BTreeMap;

/// Two nodes, and the positive weight of their link.
type WeightedLink = (usize, usize, f64);

/// How many times the communities are found, each time with those of the last as the nodes.
const LEVELS: usize = 4;
/// The most sweeps over the nodes at one level.
const MAX_SWEEPS: usize = 30;
/// A node's own community gets this much extra weight, so that the node stays where a move gains nothing.
const LOYALTY: f64 = 1e-12;

/// The members of each community in ascending order, the largest community first.
pub(crate) fn communities(size: usize, links: &[WeightedLink]) -> Vec<Vec<usize>> {
    let mut community_of: Vec<usize> = (0..size).collect();
    for _ in 0..LEVELS {
        let between: Vec<WeightedLink> = links
            .iter()
            .map(|&(a, b, weight)| (community_of[a], community_of[b], weight))
            .collect();
        let merged = Partition::of_single_nodes(size, &between).settle();
        for community in &mut community_of {
            *community = merged[*community];
        }
    }

    let mut members = vec![Vec::new(); size];
    for (node, community) in community_of.into_iter().enumerate() {
        members[community].push(node);
    }
    members.retain(|nodes| !nodes.is_empty());
    members.sort_by_key(|nodes| std::cmp::Reverse(nodes.len()));
    members
}

/// A network whose nodes are being sorted into communities.
struct Partition {
    /// The other nodes that each node is linked to, with the links' weights.
    neighbors: Vec<Vec<(usize, f64)>>,
    /// The total weight of each node's links.
    degrees: Vec<f64>,
    total_degree: f64,
    community_of: Vec<usize>,
    /// The total degree of each community's members.
    community_degrees: Vec<f64>,
}

impl Partition {
    fn of_single_nodes(size: usize, links: &[WeightedLink]) -> Self {
        let mut neighbors = vec![Vec::new(); size];
        let mut degrees = vec![0.0; size];
        for &(a, b, weight) in links {
            degrees[a] += weight;
            degrees[b] += weight;
            if a != b {
                neighbors[a].push((b, weight));
                neighbors[b].push((a, weight));
            }
        }

        Self {
            neighbors,
            total_degree: degrees.iter().sum(),
            community_of: (0..size).collect(),
            community_degrees: degrees.clone(),
            degrees,
        }
    }

    /// Moves nodes until none moves, and returns each node's community.
    fn settle(mut self) -> Vec<usize> {
        for _ in 0..MAX_SWEEPS {
            let before = self.community_of.clone();
            for node in 0..before.len() {
                self.move_to_best(node);
            }
            if self.community_of == before {
                break;
            }
        }
        self.community_of
    }

    /// Moves a node to the neighbouring community that raises the modularity most.
    fn move_to_best(&mut self, node: usize) {
        let own = self.community_of[node];
        let degree = self.degrees[node];
        self.community_degrees[own] -= degree;

        let mut weight_to = BTreeMap::from([(own, LOYALTY)]);
        for &(other, weight) in &self.neighbors[node] {
            *weight_to.entry(self.community_of[other]).or_default() += weight;
        }

        // The gain is the weight of the node's links to a community, less what chance would give.
        let gains = weight_to.into_iter().map(|(community, weight)| {
            let by_chance = self.community_degrees[community] * degree / self.total_degree;
            (community, weight - by_chance)
        });
        let best = gains
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .map_or(own, |(community, _)| community);

        self.community_of[node] = best;
        self.community_degrees[best] += degree;
    }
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
