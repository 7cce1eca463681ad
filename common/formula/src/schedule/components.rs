//! Strongly connected components.

use petgraph::graph::{DiGraph, NodeIndex};

/// The sets of nodes that lead to each other, each ascending. A set comes after those that it leads to.
pub(super) fn components(nodes: usize, edges: Vec<(usize, usize)>) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, edges.len());
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (from as u32, to as u32)));
    let sorted = |set: Vec<NodeIndex>| {
        let mut set: Vec<usize> = set.into_iter().map(NodeIndex::index).collect();
        set.sort_unstable();
        set
    };
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(sorted).collect()
}
