//! Round trips, and damage that the checksums have been made to miss.

use std::fs;

use super::*;
use crate::formats::meshes::sample::{Sample, mutate};
use crate::formats::meshes::{Chunk, EncodedChunk, MeshWriter};
use crate::random::SplitMix64;

#[test]
fn a_mesh_comes_back_whole_also_when_its_chunks_travel() {
    comes_back_whole(Sample::grid(190), 1);
    comes_back_whole(Sample::site(190), 2);
}

fn comes_back_whole(sample: Sample, version: u8) {
    let folder = tempfile::tempdir().unwrap();
    let [path, copy] = ["a.mwt", "b.mwt"].map(|name| folder.path().join(name));
    sample.write(&path);
    let reader = MwtReader::open(&path).unwrap();
    let chunks: Vec<Chunk> = reader.chunks().map(Result::unwrap).collect();
    assert_eq!((reader.header(), chunks.len()), (&sample.header, 3));
    assert!(chunks.iter().flat_map(|chunk| &chunk.vertices).eq(&sample.vertices));
    let mut triangles = sample.triangles.clone();
    triangles.sort_unstable();
    assert!(chunks.iter().flat_map(|chunk| &chunk.triangles).eq(&triangles));
    assert!(chunks.iter().flat_map(|chunk| &chunk.imposed_edges).eq(&sample.imposed_edges));
    assert_eq!(fs::read(&path).unwrap()[MAGIC.len()], version);

    assert!(!chunks[0].foreign.is_empty());
    let mut writer = MeshWriter::create(&copy, &sample.header).unwrap();
    for chunk in chunks {
        assert!(chunk.foreign.iter().all(|&(id, at)| sample.vertices[id as usize] == at));
        let mut stored = Vec::new();
        writer.encoder().encode(chunk).unwrap().write_to(&mut stored).unwrap();
        assert!(EncodedChunk::read_from(&mut &stored[..stored.len() - 9]).is_err());
        writer.append(&EncodedChunk::read_from(&mut &stored[..]).unwrap()).unwrap();
    }
    writer.finish(&|| Ok(())).unwrap();
    assert!(fs::read(path).unwrap() == fs::read(copy).unwrap());
}

#[test]
fn a_mutated_chunk_is_refused_or_holds_all_its_corners() {
    mutate_chunk(Sample::grid(6));
    mutate_chunk(Sample::site(6));
}

fn mutate_chunk(sample: Sample) {
    let triangles: Vec<_> = sample.triangles.iter().copied().filter(|t| t[0] < 20).collect();
    let mut chunk =
        Chunk { vertices: sample.vertices[..20].to_vec(), triangles, ..Chunk::default() };
    chunk.triangles.sort_unstable();
    chunk.imposed_edges = sample.imposed_edges.clone();
    chunk.imposed_edges.retain(|edge| edge.sorted_ends()[0] < 20);
    chunk.fill_foreign(|id| sample.vertices[id as usize]);
    let (triangles, imposed_edges) =
        (chunk.triangles.len() as u64, chunk.imposed_edges.len() as u64);
    let entry = IndexEntry {
        bytes: 0,
        checksum: 0,
        vertices: 20,
        triangles,
        extent: Extent::EMPTY,
        imposed_edges,
    };
    let frame = chunk::encode(&chunk).unwrap();
    assert_eq!(chunk::decode(&frame, &entry, 0, 36, true), Some(chunk));

    let content = zstd::decode_all(&frame[..]).unwrap();
    let (mut random, mut decoded) = (SplitMix64(2), 0);
    for _ in 0..5000 {
        let inside = zstd::bulk::compress(&mutate(&content, &mut random), 1).unwrap();
        for frame in [inside, mutate(&frame, &mut random)] {
            let Some(chunk) = chunk::decode(&frame, &entry, 0, 36, true) else { continue };
            let ends = chunk.imposed_edges.iter().flat_map(|edge| &edge.ends);
            let mut corners = chunk.triangles.as_flattened().iter().chain(ends);
            assert!(corners.all(|&id| id < 36 && chunk.position(id).is_some()));
            decoded += 1;
        }
    }
    assert!((100..9000).contains(&decoded), "{decoded}");
}

#[test]
fn a_mutated_index_with_a_true_checksum_is_refused_or_harmless() {
    mutate_index(Sample::grid(4));
    mutate_index(Sample::site(6));
}

fn mutate_index(sample: Sample) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mwt");
    sample.write(&path);
    let bytes = fs::read(&path).unwrap();
    let end = bytes.len() - 16;
    let start = end
        - 16
        - metadata::to_json(&sample.header).len()
        - 8 * entry_words(version_of(&sample.header));
    let (mut random, mut read) = (SplitMix64(3), 0);
    for _ in 0..2000 {
        let ending = mutate(&bytes[start..end], &mut random);
        let file = [&bytes[..start], &ending, &checksum(&ending).to_le_bytes(), &bytes[end + 8..]];
        fs::write(&path, file.concat()).unwrap();
        let Ok(reader) = MwtReader::open(&path) else { continue };
        for chunk in reader.chunks().flatten() {
            assert_eq!(chunk.vertices, sample.vertices);
            assert_eq!(chunk.imposed_edges, sample.imposed_edges);
            read += 1;
        }
    }
    assert!((10..1900).contains(&read), "{read}");
}
