//! The header and the variable-length records of a LAS or LAZ file.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::crs::{Crs, DOUBLES_TAG};
use crate::formats::lines::decode;
use crate::formats::points::reader::truncated;
use crate::formats::scalar::field;
use crate::formats::source::{self, read_error};

pub(super) const MAGIC: &[u8] = b"LASF";
/// The least record length of each point format.
const RECORD_BYTES: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];
/// Formats from this one on have the wider fields of LAS 1.4.
const FIRST_EXTENDED_FORMAT: u8 = 6;
/// LASzip marks its files in the top bits of the point format.
const COMPRESSION_BITS: u8 = 0xc0;
/// The records that are loaded describe a coordinate system or the compression. A longer one is
/// damaged, and is not allocated.
const MAX_LOADED_BYTES: u64 = 1 << 20;

/// The bit of the global encoding that says that the text, not the keys, states the system.
const WKT_BIT: u16 = 1 << 4;
/// Where the major and the minor version stand.
const VERSION_OFFSET: usize = 24;
const LATEST_VERSION: [u8; 2] = [1, 5];

const WKT_RECORD: u16 = 2112;
const GEO_KEYS_RECORD: u16 = 34735;
const GEO_ASCII_RECORD: u16 = 34737;

pub(crate) struct Header {
    /// The fixed part, as the file has it.
    pub raw: las::raw::Header,
    pub file_bytes: u64,
    pub record_bytes: usize,
    /// Whether the point format is one of 6 to 10.
    pub is_extended: bool,
    pub crs: Crs,
    /// The body of the LASzip record, if the points are compressed.
    pub laszip: Option<Vec<u8>>,
    pub warnings: Vec<String>,
}

impl Header {
    pub fn read(path: &Path) -> Result<Self> {
        let mut file = source::open_at(path, 0)?;
        let file_bytes = file.get_ref().metadata().map_err(read_error(path))?.len();
        let raw = read_fixed_part(path, &mut file)?;
        let format = raw.point_data_record_format & !COMPRESSION_BITS;
        let record_bytes = usize::from(raw.point_data_record_length);
        if RECORD_BYTES.get(usize::from(format)).is_none_or(|&least| record_bytes < least) {
            let cause =
                format!("LAS has no point format {format} with records of {record_bytes} bytes");
            return Err(Error::input(path, cause));
        }
        let first_point = u64::from(raw.offset_to_point_data);
        if !(raw.header_size.into()..=file_bytes).contains(&first_point) {
            let cause = format!(
                "the file is truncated or damaged: its points should start at byte {first_point} of {file_bytes}"
            );
            return Err(Error::input(path, cause));
        }
        let mut header = Self {
            raw,
            file_bytes,
            record_bytes,
            is_extended: format >= FIRST_EXTENDED_FORMAT,
            crs: Crs::default(),
            laszip: None,
            warnings: Vec::new(),
        };
        header.read_all_records(&mut file).map_err(read_error(path))?;
        header.warnings.extend(header.crs.reconcile(header.raw.global_encoding & WKT_BIT != 0));
        if header.raw.point_data_record_format & COMPRESSION_BITS == 0 {
            header.laszip = None;
        } else if header.laszip.is_none() {
            return Err(Error::input(
                path,
                "the points are compressed, but the LASzip record is missing",
            ));
        }
        if let [wide, legacy] = header.stated_counts()
            && legacy > wide
        {
            header.warnings.push(format!(
                "the header counts {wide} points, but {legacy} in its field for older readers"
            ));
        }
        Ok(header)
    }

    /// Loads the variable-length records before the points, and the extended ones after them.
    fn read_all_records(&mut self, file: &mut BufReader<File>) -> io::Result<()> {
        let (start, end) = (self.raw.header_size.into(), self.raw.offset_to_point_data.into());
        let mut complete =
            self.read_records(file, start..end, self.raw.number_of_variable_length_records, 2)?;
        if let Some(extended) = self.raw.evlr {
            let bytes = extended.start_of_first_evlr..self.file_bytes;
            complete &= bytes.start >= end
                && self.read_records(file, bytes, extended.number_of_evlrs, 8)?;
        }
        if !complete {
            let warning = "some variable-length records are truncated or missing, and with them perhaps the coordinate system";
            self.warnings.push(warning.into());
        }
        Ok(())
    }

    /// Loads `count` records from `bytes` of the file, and tells whether all were there. The field
    /// for their length is `length_bytes` wide: 2, or 8 in extended records.
    fn read_records(
        &mut self,
        file: &mut BufReader<File>,
        mut bytes: std::ops::Range<u64>,
        count: u32,
        length_bytes: usize,
    ) -> io::Result<bool> {
        // Reserved word, user, record id, length, description.
        let mut lead = vec![0; 2 + 16 + 2 + length_bytes + 32];
        for _ in 0..count {
            let Some(room) = bytes.end.saturating_sub(bytes.start).checked_sub(lead.len() as u64)
            else {
                return Ok(false);
            };
            file.seek(SeekFrom::Start(bytes.start))?;
            file.read_exact(&mut lead)?;
            let mut length = [0; 8];
            length[..length_bytes].copy_from_slice(&lead[20..20 + length_bytes]);
            let length = u64::from_le_bytes(length);
            if length > room {
                return Ok(false);
            }
            let user = until_nul(&lead[2..18]);
            if matches!(user, b"LASF_Projection" | b"liblas" | b"laszip encoded")
                && length <= MAX_LOADED_BYTES
            {
                let mut body = vec![0; length as usize];
                file.read_exact(&mut body)?;
                self.take_record(u16::from_le_bytes(field(&lead, 18)), &body);
            }
            bytes.start += lead.len() as u64 + length;
        }
        Ok(true)
    }

    /// Keeps a record that describes the compression or the coordinate system.
    fn take_record(&mut self, id: u16, body: &[u8]) {
        match id {
            laz::LazVlr::RECORD_ID => self.laszip = Some(body.to_vec()),
            WKT_RECORD => {
                if let Some(stated) = Crs::from_wkt(&decode(until_nul(body))) {
                    self.crs.wkt = stated.wkt;
                }
            }
            GEO_KEYS_RECORD => {
                self.crs.geo_keys =
                    body.as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)).collect();
            }
            DOUBLES_TAG => {
                let values = body.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
                self.crs.geo_doubles =
                    values.map(|value| if value.is_finite() { value } else { 0.0 }).collect();
            }
            GEO_ASCII_RECORD => self.crs.geo_ascii = decode(body).trim_end_matches('\0').into(),
            _ => {}
        }
    }

    /// The header's count of points, and then its legacy count of 32 bits. The first is the 64-bit
    /// count of LAS 1.4 where there is one.
    pub fn stated_counts(&self) -> [u64; 2] {
        let legacy = self.raw.number_of_point_records.into();
        let wide = self.raw.large_file.map(|large| large.number_of_point_records);
        [wide.filter(|&count| count > 0).unwrap_or(legacy), legacy]
    }

    /// The offset of whatever follows the points: extended records, waveforms or the file's end.
    pub fn points_end(&self) -> u64 {
        let start = u64::from(self.raw.offset_to_point_data);
        let extended = self.raw.evlr.map(|records| records.start_of_first_evlr);
        let waveforms = self.raw.start_of_waveform_data_packet_record;
        let followers = extended.into_iter().chain(waveforms).filter(|&offset| offset >= start);
        followers.fold(self.file_bytes, u64::min)
    }

    /// The number of points in a file that is not compressed.
    pub fn plain_count(&mut self, path: &Path) -> Result<u64> {
        let start = u64::from(self.raw.offset_to_point_data);
        let room = (self.points_end() - start) / self.record_bytes as u64;
        let [stated, legacy] = self.stated_counts();
        if stated > room {
            return Err(truncated(path, stated, room));
        }
        // A writer that was stopped leaves zero, and an old one lets the count wrap around.
        let is_understated = stated == 0 || legacy > 0 && legacy == room % (1 << 32);
        let count = if is_understated { room } else { stated };
        if stated != room {
            self.warnings.push(format!("the header counts {stated} points and the file has room for {room}; {count} were read"));
        }
        Ok(count)
    }
}

/// Reads the header up to its variable-length records.
fn read_fixed_part(path: &Path, file: &mut impl Read) -> Result<las::raw::Header> {
    let mut start = [0; VERSION_OFFSET + 2];
    file.read_exact(&mut start).map_err(read_error(path))?;
    let version @ [major, minor] = field(&start, VERSION_OFFSET);
    if version > LATEST_VERSION && start.starts_with(MAGIC) {
        let cause = format!(
            "this is LAS {major}.{minor}, and only 1.0 to 1.5 are read; convert it to LAS 1.4"
        );
        return Err(Error::input(path, cause));
    }
    // LAS 1.5 only appends fields about time to the header of 1.4. The `las` crate does not know
    // it, and would leave out the 64-bit point count and the extended records.
    start[VERSION_OFFSET..].copy_from_slice(&version.min([1, 4]));
    las::raw::Header::read_from(start.chain(file)).map_err(|error| match error {
        las::Error::Io(error) => read_error(path)(error),
        error => Error::input(path, format!("not a LAS or LAZ file: {error}")),
    })
}

fn until_nul(bytes: &[u8]) -> &[u8] {
    &bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())]
}
