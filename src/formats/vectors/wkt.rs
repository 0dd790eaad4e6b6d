//! Well-known text: any number of geometries, each with an optional `SRID=code;` as PostGIS writes.

use super::Role;
use super::findings::{Fault, Findings, Parsed, Position, is_blank, position};
use crate::formats::lines::excerpt;
use crate::formats::points::text::Notation;

/// Deeper collections could overflow the stack.
const MAX_DEPTH: usize = 64;
/// Each of these is a token of its own.
const MARKS: [char; 5] = ['(', ')', ',', ';', '='];
const KINDS: [&str; 7] = [
    "POINT",
    "LINESTRING",
    "POLYGON",
    "MULTIPOINT",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
];

pub(super) fn read(text: &str, found: &mut Findings) -> Parsed<()> {
    let (rest, layout) = (text, Layout::default());
    let mut parser = Parser { rest, line: 1, column: 1, layout, found };
    while !parser.peek().is_empty() {
        if !(parser.take(";") || parser.take(",")) {
            parser.geometry(0)?;
        }
    }
    Ok(())
}

/// What the numbers of a geometry's positions are.
#[derive(Clone, Copy, Default)]
struct Layout {
    /// How many each position has. Without a tag such as `Z`, the first position decides, so that a
    /// lost comma between two later positions is an error.
    count: Option<usize>,
    /// With the tag `M`, the third number is a measure along the line, not a height.
    is_third_a_measure: bool,
}

/// A recursive-descent parser. `line` and `column` are where `rest` starts.
struct Parser<'a> {
    rest: &'a str,
    line: usize,
    column: usize,
    layout: Layout,
    found: &'a mut Findings,
}

impl<'a> Parser<'a> {
    fn advance(&mut self, bytes: usize) {
        let (passed, rest) = self.rest.split_at(bytes);
        for (offset, letter) in passed.char_indices() {
            self.column += 1;
            if letter == '\n' || (letter == '\r' && !self.rest[offset..].starts_with("\r\n")) {
                (self.line, self.column) = (self.line + 1, 1);
            }
        }
        self.rest = rest;
    }

    /// The next mark or word, or nothing at the end. Skips comments, and a spreadsheet's quotes.
    fn peek(&mut self) -> &'a str {
        let is_skipped = |letter| is_blank(letter) || letter == '"' || letter == '\'';
        loop {
            self.advance(self.rest.len() - self.rest.trim_start_matches(is_skipped).len());
            if !self.rest.starts_with('#') {
                break;
            }
            self.advance(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()));
        }
        let end = self.rest.find(|letter| is_skipped(letter) || MARKS.contains(&letter));
        &self.rest[..end.map_or(self.rest.len(), |end| end.max(1))]
    }

    /// Passes over the next token if it is `token`, in any case.
    fn take(&mut self, token: &str) -> bool {
        let is_next = self.peek().eq_ignore_ascii_case(token);
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    fn place(&mut self) -> String {
        self.peek();
        format!("line {}, column {}", self.line, self.column)
    }

    fn expected(&mut self, what: &str) -> Fault {
        let found = match self.peek() {
            "" => "the end of the file".into(),
            token => excerpt(token.as_bytes()),
        };
        format!("{}: expected {what}, found {found}", self.place())
    }

    /// Reads one geometry, which lies inside `depth` collections. Its tag may join its kind: `POINTZ`.
    fn geometry(&mut self, depth: usize) -> Parsed<()> {
        if depth == MAX_DEPTH {
            return Err(format!("{}: collections are nested too deeply", self.place()));
        }
        if self.take("SRID") {
            self.system()?;
        }
        let word = self.peek().to_ascii_uppercase();
        let split = |kind| Some((kind, word.strip_prefix(kind)?));
        let is_tag = |tag: &str| ["", "Z", "M", "ZM"].contains(&tag);
        let Some((kind, joined)) = KINDS.into_iter().filter_map(split).find(|pair| is_tag(pair.1))
        else {
            return Err(self.expected("GeoJSON, or POLYGON, LINESTRING, POINT or a collection"));
        };
        self.advance(word.len());
        let tag = ["Z", "M", "ZM"].into_iter().find(|tag| self.take(tag)).unwrap_or(joined);
        let count = (!tag.is_empty()).then_some(2 + tag.len());
        self.layout = Layout { count, is_third_a_measure: tag == "M" };
        match kind.strip_prefix("MULTI") {
            _ if kind == "GEOMETRYCOLLECTION" => self.list(|parser| parser.geometry(depth + 1)),
            Some(kind) => self.list(|parser| parser.part(kind)),
            None => self.part(kind),
        }
    }

    /// Reads what follows `SRID`.
    fn system(&mut self) -> Parsed<()> {
        let code = self.take("=").then(|| self.peek());
        let Some((code, number)) = code.and_then(|code| Some((code, code.parse::<u32>().ok()?)))
        else {
            return Err(self.expected("SRID=CODE;"));
        };
        let place = self.place();
        self.advance(code.len());
        self.take(";");
        // Zero is PostGIS's code for no system.
        if number != 0 {
            let stated = self.found.state_crs(&format!("EPSG:{number}"));
            stated.map_err(|fault| format!("{place}: {fault}"))?;
        }
        Ok(())
    }

    /// Reads the coordinates of one point, line or polygon.
    fn part(&mut self, kind: &str) -> Parsed<()> {
        if kind == "POLYGON" {
            let mut index = 0;
            return self.list(|parser| {
                let (place, ring) = (format!("at {}", parser.place()), parser.positions()?);
                parser.found.add_ring(index, &place, &ring);
                index += 1;
                Ok(())
            });
        }
        let place = format!("at {}", self.place());
        // Many writers leave out the brackets around each point of a MULTIPOINT.
        let is_bare = kind == "POINT" && Notation::PLAIN.parse(self.peek().as_bytes()).is_some();
        let positions = if is_bare { vec![self.position()?] } else { self.positions()? };
        match (kind, positions.len()) {
            (_, 0) => {}
            ("POINT", 1) => self.found.add(Role::Points, &place, &positions),
            ("POINT", _) => return Err(format!("the POINT {place} has more than one position")),
            _ => self.found.add(Role::Line, &place, &positions),
        }
        Ok(())
    }

    /// Reads `EMPTY`, or items in brackets with commas between them.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        if self.take("EMPTY") {
            return Ok(());
        }
        if !self.take("(") {
            return Err(self.expected("\"(\" or EMPTY"));
        }
        loop {
            item(self)?;
            if self.take(")") {
                return Ok(());
            }
            if !self.take(",") {
                return Err(self.expected("\",\" or \")\""));
            }
        }
    }

    fn positions(&mut self) -> Parsed<Vec<Position>> {
        let mut positions = Vec::new();
        self.list(|parser| parser.position().map(|position| positions.push(position)))?;
        Ok(positions)
    }

    fn position(&mut self) -> Parsed<Position> {
        let (place, mut numbers) = (self.place(), Vec::new());
        while let token = self.peek()
            && let Some(number) = Notation::PLAIN.parse(token.as_bytes())
        {
            numbers.push(number.value);
            self.advance(token.len());
        }
        if numbers.is_empty() || !["", ",", ")"].contains(&self.peek()) {
            return Err(self.expected("a number"));
        }
        let count = *self.layout.count.get_or_insert(numbers.len().clamp(2, 4));
        if numbers.len() != count {
            return Err(format!(
                "{place}: expected {count} numbers in a position, found {}; commas stand between \
                 positions, and decimals take a point",
                numbers.len()
            ));
        }
        let z = numbers.get(2).copied().filter(|_| !self.layout.is_third_a_measure);
        position(numbers[0], numbers[1], z).map_err(|fault| format!("{place}: {fault}"))
    }
}
