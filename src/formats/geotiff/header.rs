//! All that comes before the tiles: the TIFF header, GDAL's note on the layout, one image file
//! directory (IFD) for each level, and then each level's *index* of its tiles' offsets and lengths.

use std::fs::File;
use std::io::{self, Cursor, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use tiff_core::{
    ByteOrder, Compression, Predictor, TAG_TILE_BYTE_COUNTS, TAG_TILE_LENGTH, TAG_TILE_OFFSETS,
    TAG_TILE_WIDTH, Tag, TagValue,
};
use tiff_writer::encoder::{self, ImageTagParams};

use crate::formats::crs::{DOUBLES_TAG, GeoKeys, TEXT_TAG};

/// The cells along each side of a tile.
pub(crate) const TILE_SIDE: usize = 256;

const ORDER: ByteOrder = ByteOrder::LittleEndian;
const PIXEL_SCALE_TAG: u16 = 33550;
const TIE_POINT_TAG: u16 = 33922;
const KEY_DIRECTORY_TAG: u16 = 34735;
const NODATA_TAG: u16 = 42113;
const INDEX_TAGS: [u16; 2] = [TAG_TILE_OFFSETS, TAG_TILE_BYTE_COUNTS];
const FLOATING_POINT: u16 = 3;
const BLACK_IS_ZERO: u16 = 1;
/// GDAL calls a file a COG by this text. The space leaves room for an editor to write `YES`.
const LAYOUT_NOTE: &str = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\n\
    BLOCK_LEADER=SIZE_AS_UINT4\nBLOCK_TRAILER=LAST_4_BYTES_REPEATED\n\
    KNOWN_INCOMPATIBLE_EDITION=NO\n ";

/// The cells of one level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Size {
    pub columns: u32,
    pub rows: u32,
}

impl Size {
    /// The size after halving so many times, rounded up.
    pub fn at_level(self, level: usize) -> Self {
        let [columns, rows] = [self.columns, self.rows].map(|side| side.div_ceil(1 << level));
        Self { columns, rows }
    }

    /// This size, then those of its overviews, down to the first that fits one tile.
    pub fn levels(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |size| (size.tile_count() > 1).then(|| size.at_level(1)))
    }

    /// The tiles across and down.
    pub fn tiles(self) -> [u64; 2] {
        [self.columns, self.rows].map(|side| side.div_ceil(TILE_SIDE as u32).into())
    }

    pub fn tile_count(self) -> u64 {
        self.tiles().iter().product()
    }
}

/// What a file says about its image.
pub(crate) struct Image {
    pub size: Size,
    /// The x and y of the first cell's outer corner, in the north-west.
    pub corner: [f64; 2],
    pub cell: f64,
    /// The value of a cell without data.
    pub nodata: f32,
    pub keys: Option<GeoKeys>,
}

impl Image {
    /// The tags of one level, with room for a single entry of its index.
    fn tags(&self, level: usize, is_bigtiff: bool) -> Vec<Tag> {
        let mut extra = vec![Tag::new(NODATA_TAG, text(&self.nodata.to_string().to_lowercase()))];
        if level == 0 {
            let [x, y] = self.corner;
            let numbers = |code, values: &[f64]| Tag::new(code, TagValue::Double(values.into()));
            extra.push(numbers(PIXEL_SCALE_TAG, &[self.cell, self.cell, 1.0]));
            extra.push(numbers(TIE_POINT_TAG, &[0.0, 0.0, 0.0, x, y, 0.0]));
            if let Some(keys) = &self.keys {
                extra.push(Tag::new(KEY_DIRECTORY_TAG, TagValue::Short(keys.directory.clone())));
                extra.extend(
                    (!keys.doubles.is_empty()).then(|| numbers(DOUBLES_TAG, &keys.doubles)),
                );
                extra.extend((!keys.text.is_empty()).then(|| Tag::new(TEXT_TAG, text(&keys.text))));
            }
        }
        let side = |code| Tag::new(code, TagValue::Short(vec![TILE_SIDE as u16]));
        let size = self.size.at_level(level);
        encoder::build_image_tags(&ImageTagParams {
            width: size.columns,
            height: size.rows,
            samples_per_pixel: 1,
            bits_per_sample: 32,
            sample_format: FLOATING_POINT,
            compression: Compression::Deflate.to_code(),
            photometric: BLACK_IS_ZERO,
            predictor: Predictor::FloatingPoint.to_code(),
            planar_configuration: 1,
            subfile_type: (level > 0).into(),
            extra_tags: &extra,
            offsets_tag_code: TAG_TILE_OFFSETS,
            byte_counts_tag_code: TAG_TILE_BYTE_COUNTS,
            num_blocks: 1,
            layout_tags: &[side(TAG_TILE_WIDTH), side(TAG_TILE_LENGTH)],
            is_bigtiff,
        })
    }
}

/// Text whose length is even with its closing zero, since TIFF starts all values at even offsets.
fn text(value: &str) -> TagValue {
    TagValue::Ascii(format!("{value}{}", if value.len().is_multiple_of(2) { " " } else { "" }))
}

/// The header's bytes up to the indexes, and where those are. They are never in memory: the file
/// starts with zeros there, which mean that a tile is left out, and each stored tile is entered.
pub(super) struct Header {
    directories: Vec<u8>,
    /// For each level, where its tiles' offsets start, and where their lengths do.
    indexes: Vec<[u64; 2]>,
    /// The bytes of an offset, a length or a count.
    word: usize,
    length: u64,
}

impl Header {
    pub fn new(image: &Image, is_bigtiff: bool) -> io::Result<Self> {
        let (mut directories, fields) =
            write_directories(image, is_bigtiff).map_err(io::Error::other)?;
        let word = if is_bigtiff { 8 } else { 4 };
        let (mut length, mut indexes) = (directories.len() as u64, Vec::new());
        for (size, fields) in image.size.levels().zip(fields) {
            let count = size.tile_count();
            // A tag holds a single value in its last field. For more, that field has their offset,
            // and the one before it their count.
            indexes.push(fields.map(|field| {
                if count == 1 {
                    return field;
                }
                let start = length;
                for (at, value) in [(field as usize - word, count), (field as usize, start)] {
                    directories[at..at + word].copy_from_slice(&value.to_le_bytes()[..word]);
                }
                length += count * word as u64;
                start
            }));
        }
        Ok(Self { directories, indexes, word, length })
    }

    /// Where the tiles start.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Starts an empty file.
    pub fn write(&self, file: &File) -> io::Result<()> {
        file.write_all_at(&self.directories, 0)?;
        file.set_len(self.length)
    }

    /// Notes in the index which bytes of the file are a tile's.
    pub fn enter_tile(
        &self,
        file: &File,
        level: usize,
        number: u64,
        data: Range<u64>,
    ) -> io::Result<()> {
        let mut entries = self.indexes[level].into_iter().zip([data.start, data.end - data.start]);
        entries.try_for_each(|(start, value)| {
            file.write_all_at(&value.to_le_bytes()[..self.word], start + number * self.word as u64)
        })
    }
}

/// Also returns, for each level, where the last field of each of the [`INDEX_TAGS`] is.
fn write_directories(
    image: &Image,
    is_bigtiff: bool,
) -> tiff_writer::Result<(Vec<u8>, Vec<[u64; 2]>)> {
    let mut out = Cursor::new(Vec::new());
    encoder::write_header(&mut out, ORDER, is_bigtiff)?;
    write!(out, "GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{LAYOUT_NOTE}", LAYOUT_NOTE.len())?;
    if !out.position().is_multiple_of(2) {
        out.write_all(&[0])?;
    }
    let (mut fields, mut link) = (Vec::new(), None);
    for (level, _) in image.size.levels().enumerate() {
        let (tags, [offsets, lengths]) = (image.tags(level, is_bigtiff), INDEX_TAGS);
        let written = encoder::write_ifd(&mut out, ORDER, is_bigtiff, &tags, offsets, lengths, 1)?;
        let (start, end) = (written.ifd_offset, out.position());
        match link.replace(written.next_ifd_pointer_offset) {
            None => encoder::patch_first_ifd(&mut out, 0, ORDER, is_bigtiff, start)?,
            Some(link) => encoder::patch_next_ifd(&mut out, ORDER, is_bigtiff, link, start)?,
        }
        out.set_position(end);
        fields.push(INDEX_TAGS.map(|code| {
            encoder::find_tag_value_offset(start, is_bigtiff, &tags, code)
                .expect("every level has an index")
        }));
    }
    Ok((out.into_inner(), fields))
}
