//! LAZ files whose chunk table is missing or wrong.

use super::*;
use crate::formats::scalar::field;

/// Where the offset of the chunk table stands, and that offset.
fn table_offsets(file: &[u8]) -> (usize, usize) {
    let place = u32::from_le_bytes(field(file, 96)) as usize;
    (place, u64::from_le_bytes(field(file, place)) as usize)
}

fn with_offset(file: &[u8], offset: u64) -> Vec<u8> {
    let (mut file, (place, _)) = (file.to_vec(), table_offsets(file));
    file[place..place + 8].copy_from_slice(&offset.to_le_bytes());
    file
}

/// The file as a writer leaves it that is stopped before the table.
pub(super) fn without_table(file: &[u8]) -> Vec<u8> {
    let (place, table) = table_offsets(file);
    with_offset(&file[..table], place as u64)
}

fn with_spoiled_tables(file: &[u8]) -> Vec<Vec<u8>> {
    let (place, table) = table_offsets(file);
    let filled = |from: usize, byte: u8| [&file[..from], &vec![byte; file.len() - from]].concat();
    vec![
        without_table(file),
        filled(table, 0),
        file[..table].to_vec(),
        filled(table, 0xab),
        filled(table + 8, 0x11),
        with_offset(file, u64::MAX),
        with_offset(file, place as u64 + 100),
    ]
}

#[track_caller]
fn assert_read_in_sequence(file: &[u8], expected: &Points) {
    let (points, summary) = read_files(&[("a.laz", file)], &ReadOptions::default(), 1).unwrap();
    assert!(points == *expected);
    assert!(matches!(&summary.warnings()[..], [only] if only.text.contains("chunk table")));
}

#[test]
fn the_chunks_are_read_in_sequence() {
    let stored = scattered(200);
    for format in [1, 3, 6, 8] {
        for file in with_spoiled_tables(&Survey::new(format, true).of(&stored)) {
            assert_read_in_sequence(&file, &metres(&stored));
        }
    }
}

#[test]
fn each_chunk_is_found_after_the_one_before() {
    let stored: Vec<_> = (0..50_010).map(|index| [index, index % 300, 7]).collect();
    for format in [0, 6] {
        for file in &with_spoiled_tables(&Survey::new(format, true).of(&stored))[..2] {
            assert_read_in_sequence(file, &metres(&stored));
        }
    }
}

#[test]
fn missing_points_are_neither_dropped_nor_made_up() {
    for format in [1, 6] {
        let whole = Survey::new(format, true).of(&scattered(200));
        let cut = without_table(&whole);
        assert_refused(read("a.laz", &cut[..cut.len() - 9]), &["a.laz", "truncated", "200"]);
        for mut file in with_spoiled_tables(&whole) {
            // The 64-bit count of points.
            file[247] += 1;
            assert_refused(read("a.laz", file), &["a.laz", "201"]);
        }
    }
}
