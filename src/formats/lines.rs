//! Lines of text, whatever their encoding and line ends.
//!
//! Numbers and separators are ASCII in UTF-8 and in every legacy code page, so lines stay bytes.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::source::{self, Source, read_error};
use crate::error::{Error, Result};
use crate::remedy::Remedy;

/// A longer line is no row of a table. The limit bounds the memory that a wrong file takes.
pub(crate) const MAX_LINE_BYTES: usize = 64 << 10;
pub(crate) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A reader of lines that end in LF, CR or CR LF.
pub(crate) struct Lines<'a> {
    path: &'a Path,
    reader: Box<dyn Read>,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that no line has taken yet.
    unread: Range<usize>,
    /// The bytes of `buffer` that are the last line given.
    current: Range<usize>,
    /// Whether that line ended in CR, so that an LF next is part of the same line end.
    after_carriage_return: bool,
    /// Where in the file the reader began.
    first_byte: u64,
    number: u64,
}

impl<'a> Lines<'a> {
    pub fn new(path: &'a Path, source: Source) -> Result<Self> {
        Ok(Self::over(path, as_utf8(path, source)?))
    }

    /// The lines that `reader` gives, as they are.
    pub fn over(path: &'a Path, reader: Box<dyn Read>) -> Self {
        Self {
            path,
            reader,
            buffer: vec![0; 2 * MAX_LINE_BYTES],
            unread: 0..0,
            current: 0..0,
            after_carriage_return: false,
            first_byte: 0,
            number: 0,
        }
    }

    /// Numbers the lines as if `count` had been given already.
    pub fn after(self, count: u64) -> Self {
        Self { number: count, ..self }
    }

    /// The lines in a range of a plain file. Both ends come from [`line_start`].
    pub fn within(path: &'a Path, bytes: Range<u64>) -> Result<Self> {
        let reader = source::open_at(path, bytes.start)?.take(bytes.end - bytes.start);
        Ok(Self { first_byte: bytes.start, ..Self::over(path, Box::new(reader)) })
    }

    /// The next line, without its end or a byte-order mark.
    #[inline]
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        loop {
            let Range { start, end } = self.unread;
            match memchr::memchr2(b'\n', b'\r', &self.buffer[start..end]) {
                Some(length) => {
                    let mark = self.buffer[start + length];
                    let second_half = self.after_carriage_return && length == 0 && mark == b'\n';
                    self.after_carriage_return = mark == b'\r';
                    self.unread.start += length + 1;
                    if second_half {
                        continue;
                    }
                    self.current = start..start + length;
                }
                None if end - start <= MAX_LINE_BYTES && self.refill()? => continue,
                None if start == end => return Ok(None),
                None => {
                    self.current = self.unread.clone();
                    self.unread.start = self.unread.end;
                }
            }
            self.number += 1;
            if self.current.len() > MAX_LINE_BYTES {
                let cause = format!("longer than {MAX_LINE_BYTES} bytes");
                return Err(self.fault(cause).with_remedy(Remedy::Raw));
            }
            let line = &self.buffer[self.current.clone()];
            return Ok(Some(line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line)));
        }
    }

    /// Moves the unread bytes to the front and reads more after them. False at the end of the file.
    fn refill(&mut self) -> Result<bool> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        loop {
            match self.reader.read(&mut self.buffer[self.unread.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => {
                    let count = outcome.map_err(read_error(self.path))?;
                    self.unread.end += count;
                    return Ok(count > 0);
                }
            }
        }
    }

    /// Whether the first line given was the file's first.
    pub fn began_at_top(&self) -> bool {
        self.first_byte == 0
    }

    /// The number of lines given so far.
    pub fn count(&self) -> u64 {
        self.number
    }

    /// An error about the last line given.
    pub fn fault(&self, cause: impl Display) -> Error {
        self.fault_at(self.number, cause)
    }

    /// An error about the `number`th line given.
    pub fn fault_at(&self, number: u64, cause: impl Display) -> Error {
        // Lines before this range are counted only now, when it matters.
        let earlier = || -> Result<u64> {
            let mut lines = Self::within(self.path, 0..self.first_byte)?;
            while lines.next()?.is_some() {}
            Ok(lines.number)
        };
        match if self.first_byte == 0 { Ok(0) } else { earlier() } {
            Ok(earlier) => Error::input(self.path, format!("line {}: {cause}", earlier + number)),
            Err(error) => error,
        }
    }
}

/// The bytes of a text, with UTF-16 turned into UTF-8. A byte-order mark stays.
pub(crate) fn as_utf8(path: &Path, source: Source) -> Result<Box<dyn Read>> {
    if source.head.starts_with(b"\xff\xfe\0\0") || source.head.starts_with(b"\0\0\xfe\xff") {
        return Err(Error::input(path, "the text is UTF-32; save it as UTF-8"));
    }
    Ok(match utf16(&source.head) {
        Some(encoding) => {
            let decoder = encoding.new_decoder_without_bom_handling();
            Box::new(Transcoder { bytes: source.reader, decoder, ended: false })
        }
        None => source.reader,
    })
}

/// The first bytes of a file as text, without a byte-order mark, for telling its format.
pub(crate) fn head_as_utf8(head: &[u8]) -> Vec<u8> {
    match utf16(head) {
        Some(encoding) => encoding.decode_with_bom_removal(head).0.as_bytes().to_vec(),
        None => head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head).to_vec(),
    }
}

/// The offset after the first line feed at or past `offset`, if one is near.
pub(crate) fn line_start(path: &Path, offset: u64) -> Result<Option<u64>> {
    let mut line = Vec::new();
    let mut reader = source::open_at(path, offset)?.take(MAX_LINE_BYTES as u64);
    reader.read_until(b'\n', &mut line).map_err(read_error(path))?;
    Ok(line.ends_with(b"\n").then_some(offset + line.len() as u64))
}

/// UTF-16 shows by its byte-order mark, or by a zero in the high byte of most characters.
pub(crate) fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let mostly_ascii = |low: usize| {
        let ascii = units.iter().filter(|unit| unit[1 - low] == 0 && unit[low] != 0).count();
        3 * ascii > 2 * units.len()
    };
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly_ascii(0) => Some(UTF_16LE),
        _ if mostly_ascii(1) => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8, or else the most common legacy code page. Only names and messages depend on the guess.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from)
}

/// The start of some text, quoted for a message.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    const MAX_CHARACTERS: usize = 60;
    let text = decode(bytes);
    let start: String = text.chars().take(MAX_CHARACTERS).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// Turns UTF-16 into UTF-8. It needs room for at least one character in each read.
struct Transcoder {
    bytes: Box<dyn BufRead>,
    decoder: Decoder,
    ended: bool,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !self.ended {
            let bytes = self.bytes.fill_buf()?;
            self.ended = bytes.is_empty();
            let (_, read, written, _) = self.decoder.decode_to_utf8(bytes, out, self.ended);
            self.bytes.consume(read);
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}
