//! The text of GeoJSON and well-known text, whatever its encoding, line ends and kinds of space.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use super::findings::is_blank;
use crate::formats::lines::{self, BYTE_ORDER_MARK};

const CHUNK_BYTES: u64 = 64 << 10;

/// A whole file as text, from UTF-8, UTF-16 or a legacy code page.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match lines::utf16(bytes) {
        Some(encoding) => encoding.decode_without_bom_handling(bytes).0,
        None => decode_narrow(bytes),
    }
}

fn decode_narrow(bytes: &[u8]) -> Cow<'_, str> {
    lines::decode(bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes))
}

pub(super) fn is_json(text: &str) -> bool {
    text.trim_start_matches(is_blank).starts_with(['{', '['])
}

/// `serde_json` counts only LF as the end of a line, and knows few kinds of space. Replacing the
/// others changes strings too, but no string that is read here depends on them.
pub(super) fn with_plain_blanks(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')) {
        return text.into();
    }
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    text.replace(|letter| !matches!(letter, '\n' | ' ') && is_blank(letter), " ").into()
}

/// Applies [`with_plain_blanks`] to a stream of UTF-8 or of a legacy code page.
pub(super) struct PlainBlanks<'a> {
    bytes: &'a mut dyn Read,
    /// The end of the last chunk, if it may be half of a character or of a CR LF.
    held_back: Vec<u8>,
    ready: Cursor<Vec<u8>>,
}

impl<'a> PlainBlanks<'a> {
    pub fn new(bytes: &'a mut dyn Read) -> Self {
        Self { bytes, held_back: Vec::new(), ready: Cursor::default() }
    }
}

impl Read for PlainBlanks<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            let mut chunk = std::mem::take(&mut self.held_back);
            if (&mut self.bytes).take(CHUNK_BYTES).read_to_end(&mut chunk)? as u64 == CHUNK_BYTES {
                // Cut before a byte that neither continues a character nor ends a CR LF.
                let can_start = |byte: &u8| !matches!(byte, 0x80..=0xbf | b'\n');
                let back = chunk.iter().rev().take(4).position(can_start);
                self.held_back = chunk.split_off(chunk.len() - back.map_or(0, |back| back + 1));
            }
            self.ready = Cursor::new(with_plain_blanks(&decode_narrow(&chunk)).into_owned().into());
        }
        self.ready.read(out)
    }
}
