//! One chunk as a zstd frame, and back.
//!
//! Like numbers compress best together, so the frame holds seven streams: the ids of the foreign
//! corners, x, y, z, and three for the triangles. A *fan* is the triangles that start at one vertex.
//! A chunk with imposed edges has an eighth stream for them.

use std::io::{self, Write};

use super::IndexEntry;
use super::column::{self, push_varint, take_varint};
use crate::error::{Error, Result};
use crate::formats::meshes::imposed::ImposedEdge;
use crate::formats::meshes::mesh::Chunk;

/// The streams hold few repeats, so a higher level costs time and saves next to nothing.
const ZSTD_LEVEL: i32 = 1;
/// What one byte of a zstd frame can stand for at most: a run fills a 128 KiB block from 4 bytes.
const MAX_EXPANSION: u64 = 1 << 15;

/// The chunk must hold its foreign corners.
pub(super) fn encode(chunk: &Chunk) -> Result<Vec<u8>> {
    let (mut foreign_ids, mut previous) = (Vec::new(), chunk.ids().end);
    for &(id, _) in &chunk.foreign {
        push_varint(&mut foreign_ids, id - previous);
        previous = id;
    }
    let [x, y, z] = [0, 1, 2].map(|axis| {
        column::encode(&chunk.positions().map(|position| position[axis]).collect::<Vec<_>>())
    });
    let [fans, seconds, thirds] = encode_triangles(chunk)?;
    let streams = [foreign_ids, x, y, z, fans, seconds, thirds, encode_edges(chunk)?];
    compress(&streams[..stream_count(chunk.imposed_edges.len() as u64)])
        .map_err(|error| Error::Internal(format!("zstd failed: {error}")))
}

fn stream_count(imposed_edges: u64) -> usize {
    if imposed_edges == 0 { 7 } else { 8 }
}

/// Gives each imposed edge's lower end, its higher end, and its flags.
fn encode_edges(chunk: &Chunk) -> Result<Vec<u8>> {
    let (mut out, mut previous) = (Vec::new(), 0);
    for edge in &chunk.imposed_edges {
        let [lower, higher] = chunk.local_ends(edge.sorted_ends());
        if !(previous..chunk.vertices.len()).contains(&lower) {
            return Err(unsorted());
        }
        push_varint(&mut out, (lower - previous) as u64);
        push_varint(&mut out, (higher - lower) as u64);
        out.push(edge.flags());
        previous = lower;
    }
    Ok(out)
}

/// Gives each vertex's number of triangles, and the second and third corners. Sorted triangles
/// have rising second corners, and a third corner is mostly another triangle's second.
fn encode_triangles(chunk: &Chunk) -> Result<[Vec<u8>; 3]> {
    let [mut fans, mut seconds, mut thirds] = [const { Vec::new() }; 3];
    let triangles: Vec<[u32; 3]> = chunk.local_triangles().collect();
    let mut rest = &triangles[..];
    for vertex in 0..chunk.vertices.len() as u32 {
        let fan;
        (fan, rest) = rest.split_at(rest.iter().take_while(|t| t[0] == vertex).count());
        push_varint(&mut fans, fan.len() as u64);
        let mut previous = vertex;
        for &[_, second, third] in fan {
            if second < previous || third < vertex {
                return Err(unsorted());
            }
            push_varint(&mut seconds, u64::from(second - previous));
            previous = second;
            let code = match fan.binary_search_by_key(&third, |triangle| triangle[1]) {
                Ok(place) => place as u64,
                Err(_) => fan.len() as u64 + u64::from(third - vertex),
            };
            push_varint(&mut thirds, code);
        }
    }
    if rest.is_empty() { Ok([fans, seconds, thirds]) } else { Err(unsorted()) }
}

fn unsorted() -> Error {
    Error::Internal("a chunk's triangles or edges are not sorted from their lowest vertex".into())
}

/// One frame of the streams' lengths, followed by the streams.
fn compress(streams: &[Vec<u8>]) -> io::Result<Vec<u8>> {
    let mut lengths = Vec::new();
    streams.iter().for_each(|stream| push_varint(&mut lengths, stream.len() as u64));
    let size = lengths.len() + streams.iter().map(Vec::len).sum::<usize>();
    let mut encoder = zstd::Encoder::new(Vec::new(), ZSTD_LEVEL)?;
    encoder.set_pledged_src_size(Some(size as u64))?;
    encoder.write_all(&lengths)?;
    for stream in streams {
        encoder.write_all(stream)?;
        // Ends the block, so that each stream gets its own Huffman table.
        encoder.flush()?;
    }
    encoder.finish()
}

/// `None` if `bytes` are not the chunk that `entry` describes, in a mesh of `all_vertices`.
pub(super) fn decode(
    bytes: &[u8],
    entry: &IndexEntry,
    first_vertex: u64,
    all_vertices: u64,
    with_triangles: bool,
) -> Option<Chunk> {
    let size = zstd::zstd_safe::get_frame_content_size(bytes).ok()??;
    if size > entry.max_content_bytes().min(bytes.len() as u64 * MAX_EXPANSION) {
        return None;
    }
    let content = zstd::bulk::decompress(bytes, size as usize).ok()?;
    let [mut foreign_ids, x, y, z, fans, seconds, thirds, edges] =
        split_streams(&content, stream_count(entry.imposed_edges))?;
    // Each triangle takes a byte of `seconds`, and each edge three of `edges`, which bounds all that
    // is allocated below.
    if entry.triangles > seconds.len() as u64
        || foreign_ids.len() > 20 * seconds.len() + 4 * edges.len()
    {
        return None;
    }
    let vertices = vec![[0.0; 3]; entry.vertices as usize];
    let mut chunk = Chunk { first_vertex, vertices, ..Chunk::default() };
    let mut id = chunk.ids().end;
    while !foreign_ids.is_empty() {
        let step = take_varint(&mut foreign_ids).filter(|&s| s > 0 || chunk.foreign.is_empty())?;
        id = id.checked_add(step).filter(|&id| id < all_vertices)?;
        chunk.foreign.push((id, [0.0; 3]));
    }
    for (axis, bytes) in [x, y, z].into_iter().enumerate() {
        let foreign = chunk.foreign.iter_mut().map(|(_, position)| position);
        column::decode(bytes, chunk.vertices.iter_mut().chain(foreign).map(|p| &mut p[axis]))?;
    }
    chunk.imposed_edges = decode_edges(&chunk, entry.imposed_edges, edges)?;
    if with_triangles {
        chunk.triangles =
            decode_triangles(&chunk, entry.triangles as usize, [fans, seconds, thirds])?;
    }
    Some(chunk)
}

/// The streams past `count` are empty.
fn split_streams(mut content: &[u8], count: usize) -> Option<[&[u8]; 8]> {
    let lengths: Vec<_> = (0..count).map(|_| take_varint(&mut content)).collect();
    let mut streams = [&[][..]; 8];
    for (stream, length) in streams.iter_mut().zip(lengths) {
        *stream = content.split_off(..usize::try_from(length?).ok()?)?;
    }
    content.is_empty().then_some(streams)
}

/// The id of the vertex at `local` in the chunk's positions.
#[inline]
fn id_at(chunk: &Chunk, local: u64) -> Option<u64> {
    match local.checked_sub(chunk.vertices.len() as u64) {
        None => Some(chunk.first_vertex + local),
        Some(place) => chunk.foreign.get(usize::try_from(place).ok()?).map(|&(id, _)| id),
    }
}

/// The inverse of [`encode_edges`]. `None` unless the stream holds just `count` edges.
fn decode_edges(chunk: &Chunk, count: u64, mut stream: &[u8]) -> Option<Vec<ImposedEdge>> {
    let (mut edges, mut lower) = (Vec::new(), 0u64);
    for _ in 0..count {
        lower = lower.checked_add(take_varint(&mut stream)?)?;
        let higher = lower.checked_add(take_varint(&mut stream)?)?;
        if lower >= chunk.vertices.len() as u64 || higher == lower {
            return None;
        }
        let ends = [id_at(chunk, lower)?, id_at(chunk, higher)?];
        edges.push(ImposedEdge::from_flags(ends, *stream.split_off_first()?)?);
    }
    stream.is_empty().then_some(edges)
}

/// The inverse of [`encode_triangles`]. `None` unless the streams hold just `count` triangles.
fn decode_triangles(chunk: &Chunk, count: usize, streams: [&[u8]; 3]) -> Option<Vec<[u64; 3]>> {
    let [mut fans, mut seconds, mut thirds] = streams;
    let own = chunk.vertices.len() as u64;
    let id_of = |local: u64| id_at(chunk, local);
    let mut triangles: Vec<[u64; 3]> = Vec::with_capacity(count);
    for vertex in 0..own {
        let start = triangles.len();
        let fan = take_varint(&mut fans).filter(|&fan| fan <= (count - start) as u64)?;
        let mut second = vertex;
        for _ in 0..fan {
            second = second.checked_add(take_varint(&mut seconds)?)?;
            triangles.push([chunk.first_vertex + vertex, id_of(second)?, 0]);
        }
        for index in start..triangles.len() {
            let code = take_varint(&mut thirds)?;
            triangles[index][2] = match code.checked_sub(fan) {
                None => triangles[start + code as usize][1],
                Some(step) => id_of(vertex.checked_add(step)?)?,
            };
        }
    }
    let is_used_up = fans.is_empty() && seconds.is_empty() && thirds.is_empty();
    (is_used_up && triangles.len() == count).then_some(triangles)
}
