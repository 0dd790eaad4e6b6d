//! A chunk's imposed edges as LandXML breaklines.
//!
//! Edges of the same kinds are joined into polylines. A line ends where its kinds change, where
//! lines of those kinds meet, and where it leaves the chunk.

use rustc_hash::FxHashMap;

use crate::formats::meshes::imposed::{ImposedEdge, kind_names};
use crate::formats::meshes::mesh::Chunk;
use crate::formats::meshes::text::push_position;

pub(super) fn encode(chunk: &Chunk) -> Vec<u8> {
    let mut edges = chunk.imposed_edges.clone();
    let group_of = |edge: &ImposedEdge| (edge.is_border, edge.kinds);
    edges.sort_by_key(group_of);
    let mut out = Vec::new();
    for group in edges.chunk_by(|a, b| group_of(a) == group_of(b)) {
        let side = if group[0].is_border { "border" } else { "inner" };
        let words: Vec<_> = [side].into_iter().chain(kind_names(group[0].kinds)).collect();
        let description = words.join(" ");
        for line in polylines(group) {
            // No other line has this edge, so the name is unique.
            let (from, to) = (line[0] + 1, line[1] + 1);
            let attributes = format!(r#"name="{from}-{to}" desc="{description}""#);
            let start = format!(r#"<Breakline {attributes} brkType="standard"><PntList3D>"#);
            out.extend_from_slice(start.as_bytes());
            for id in line {
                let [x, y, z] = chunk.position(id).expect("a chunk holds the ends of its edges");
                push_position(&mut out, [y, x, z], b' ');
                out.push(b' ');
            }
            out.pop();
            out.extend_from_slice(b"</PntList3D></Breakline>\n");
        }
    }
    out
}

/// Joins the edges at each vertex that has just two of them. A ring ends with its first vertex.
/// Each line runs as its earliest edge does, so a border keeps the area on its left.
fn polylines(edges: &[ImposedEdge]) -> Vec<Vec<u64>> {
    let mut edges_at: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
    for (index, edge) in edges.iter().enumerate() {
        edge.ends.iter().for_each(|&end| edges_at.entry(end).or_default().push(index));
    }
    let (mut is_used, mut lines) = (vec![false; edges.len()], Vec::new());
    for (first, edge) in edges.iter().enumerate() {
        if std::mem::replace(&mut is_used[first], true) {
            continue;
        }
        let mut line = edge.ends.to_vec();
        // The line grows at its start, which is `ends[0]` of a border's edges, and then at its end.
        for outward in [0, 1] {
            line.reverse();
            while let Some(&tip) = line.last()
                && let [a, b] = edges_at[&tip][..]
                && let Some(next) = [a, b].into_iter().find(|&index| !is_used[index])
                && !(edge.is_border && edges[next].ends[outward] == tip)
            {
                is_used[next] = true;
                let [from, to] = edges[next].ends;
                line.push(if from == tip { to } else { from });
            }
        }
        lines.push(line);
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::features::EdgeKinds;

    #[test]
    fn lines_end_at_junctions_and_a_border_keeps_its_direction() {
        let joined = |ends: &[[u64; 2]], is_border| {
            let edge = |&ends: &[u64; 2]| ImposedEdge { ends, kinds: EdgeKinds::HOLE, is_border };
            polylines(&ends.iter().map(edge).collect::<Vec<_>>())
        };
        let fork = [[1, 2], [0, 1], [2, 9], [3, 9], [3, 4], [3, 5]];
        assert_eq!(joined(&fork, false), [vec![0, 1, 2, 9, 3], vec![3, 4], vec![3, 5]]);
        assert_eq!(joined(&[[0, 2], [1, 0], [2, 1]], true), [[2, 1, 0, 2]]);
        assert_eq!(joined(&[[0, 1], [2, 1]], true), [[0, 1], [2, 1]]);
    }
}
