//! Reads the rows of an SQLite database's tables, straight from its pages.
//!
//! A table is a tree of pages with its rows in the leaves. `record` splits a row into values, and
//! `columns` finds their names in the statement that made the table.
//!
//! SQLite itself would be a very large C dependency, and Cargo lets a program link only one version of
//! its binding, which would restrict the users of this library. Without it no SQL is run, so a file's
//! views and triggers can do nothing, and nothing is written or locked.

mod columns;
mod record;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::binary::{Fields, MAX_BYTES, RandomAccess, TOO_LONG};
use super::findings::{Fault, Parsed};
use crate::formats::lines::excerpt;
pub(super) use record::Value;
use record::varint;

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";
/// The file's header takes the start of page 1.
const HEADER_BYTES: u64 = 100;
const INTERIOR_PAGE: u64 = 5;
const LEAF_PAGE: u64 = 13;

pub(super) struct Database {
    file: RandomAccess,
    page_bytes: u64,
    /// The bytes of a page that extensions have not reserved.
    usable_bytes: u64,
    encoding: &'static Encoding,
    /// How many more pages the present scan may read. A sound tree holds none twice.
    pages_left: u64,
}

/// Takes a row's id, and the values of the columns that were asked for.
type EachRow<'a> = &'a mut dyn FnMut(i64, &[Value]) -> Parsed<()>;

impl Database {
    pub fn new(mut file: RandomAccess) -> Parsed<Self> {
        let header = file.read(0, HEADER_BYTES)?;
        let number = |offset: usize, size| Fields::big_endian(&header[offset..]).integer(size);
        let page_bytes = Some(number(16, 2)?).filter(|&size| size != 1).unwrap_or(1 << 16);
        let usable_bytes = page_bytes.saturating_sub(number(20, 1)?);
        if !page_bytes.is_power_of_two() || usable_bytes < 480 {
            return Err(damaged("its pages have no valid size"));
        }
        let encoding = match number(56, 4)? {
            2 => UTF_16LE,
            3 => UTF_16BE,
            _ => UTF_8,
        };
        Ok(Self { file, page_bytes, usable_bytes, encoding, pages_left: 0 })
    }

    /// Calls `each` for every row of `table`. A column that the table lacks is NULL, and so is an
    /// `INTEGER PRIMARY KEY`, whose value is the row's id. Returns the columns that it has.
    pub fn scan(&mut self, table: &str, columns: &[&str], each: EachRow) -> Parsed<Vec<bool>> {
        let mut entry = None;
        // The schema is a table at page 1, of type, name, table, root page and statement.
        self.scan_tree(1, &[0, 1, 3, 4].map(Some), &mut |_, row| {
            if matches!(row[0].text(), "table" | "view")
                && row[1].text().eq_ignore_ascii_case(table)
            {
                entry = Some((row[2].integer().unwrap_or(0), columns::stored(row[3].text())));
            }
            Ok(())
        })?;
        let name = excerpt(table.as_bytes());
        let (root, stored) = entry.ok_or_else(|| format!("it has no table {name}"))?;
        if root <= 0 {
            return Err(format!(
                "{name} is a view or a virtual table; export it as a layer of its own"
            ));
        }
        let index =
            |column: &&str| stored.iter().position(|name| name.eq_ignore_ascii_case(column));
        let indices: Vec<_> = columns.iter().map(index).collect();
        self.scan_tree(root as u64, &indices, each)?;
        Ok(indices.iter().map(Option::is_some).collect())
    }

    fn scan_tree(&mut self, root: u64, columns: &[Option<usize>], each: EachRow) -> Parsed<()> {
        self.pages_left = self.file.length.div_ceil(self.page_bytes);
        let (mut waiting, mut last_id) = (vec![root], None);
        while let Some(number) = waiting.pop() {
            let page = self.page(number)?;
            let mut header = Fields::big_endian(&page);
            header.take(if number == 1 { HEADER_BYTES } else { 0 })?;
            let (kind, _free, count) = (header.integer(1)?, header.take(2)?, header.integer(2)?);
            header.take(3)?;
            match kind {
                // The last child. The others are pushed in reverse, so that rows come in order.
                INTERIOR_PAGE => waiting.push(header.integer(4)?),
                LEAF_PAGE => {}
                2 | 10 => return Err("a table WITHOUT ROWID is not read".into()),
                _ => return Err(damaged(&format!("page {number} belongs to no table"))),
            }
            let cells = header.take(2 * count)?.as_chunks().0.iter().map(|offset| {
                Fields::big_endian(page.get(u16::from_be_bytes(*offset).into()..).unwrap_or(&[]))
            });
            if kind == INTERIOR_PAGE {
                for mut cell in cells.rev() {
                    waiting.push(cell.integer(4)?);
                }
                if waiting.len() as u64 > self.pages_left {
                    return Err(damaged("a table has more pages than the file"));
                }
                continue;
            }
            for mut cell in cells {
                let (length, id) = (varint(&mut cell)?, varint(&mut cell)? as i64);
                if last_id.replace(id) >= Some(id) {
                    return Err(damaged("a table's rows are out of order"));
                }
                let payload = self.payload(cell, length)?;
                each(id, &record::values(&payload, columns, self.encoding)?)?;
            }
        }
        Ok(())
    }

    /// The `length` bytes of a row. Those that do not fit its cell follow in a chain of pages.
    fn payload(&mut self, mut cell: Fields, length: u64) -> Parsed<Vec<u8>> {
        // The format's rule for how much stays in the cell.
        let (most, least) = (self.usable_bytes - 35, (self.usable_bytes - 12) * 32 / 255 - 23);
        if length <= most {
            return Ok(cell.take(length)?.to_vec());
        }
        if length > self.file.length {
            return Err(damaged("a row is longer than the file"));
        }
        if length >= MAX_BYTES {
            return Err(TOO_LONG.into());
        }
        let filling = least + (length - least) % (self.usable_bytes - 4);
        let mut payload = cell.take(if filling <= most { filling } else { least })?.to_vec();
        let mut next = cell.integer(4)?;
        while let missing @ 1.. = length as usize - payload.len() {
            let page = self.page(next)?;
            let mut fields = Fields::big_endian(&page);
            next = fields.integer(4)?;
            payload.extend(&fields.rest[..missing.min(fields.rest.len())]);
        }
        Ok(payload)
    }

    /// Pages count from 1.
    fn page(&mut self, number: u64) -> Parsed<Vec<u8>> {
        if number == 0 || number > u32::MAX.into() || self.pages_left == 0 {
            return Err(damaged("its pages are wrongly linked"));
        }
        self.pages_left -= 1;
        self.file.read((number - 1) * self.page_bytes, self.usable_bytes)
    }
}

fn damaged(cause: &str) -> Fault {
    format!("the database is damaged: {cause}")
}
