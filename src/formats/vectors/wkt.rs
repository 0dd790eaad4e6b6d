//! Well-known text: any number of geometries, each with an optional `SRID=code;` as PostGIS writes.

use std::fmt;

use super::findings::{
    Fault, Findings, MAX_DEPTH, Parsed, Part, Position, check_vertex_count, is_blank, position,
};
use crate::formats::lines::excerpt;
use crate::formats::points::text::Notation;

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
    let mut parser = Parser { rest, token: None, line: 1, column: 1, layout, found };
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

/// Where a token starts.
#[derive(Clone, Copy)]
struct Place {
    line: usize,
    column: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "line {}, column {}", self.line, self.column)
    }
}

/// A recursive-descent parser. `line` and `column` are where `rest` starts.
struct Parser<'a> {
    rest: &'a str,
    /// The token that `rest` starts with, once it is known. Most are looked at several times.
    token: Option<&'a str>,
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
        (self.rest, self.token) = (rest, None);
    }

    /// The next mark or word, or nothing at the end. Skips comments, and a spreadsheet's quotes.
    fn peek(&mut self) -> &'a str {
        if let Some(token) = self.token {
            return token;
        }
        let is_skipped = |letter| is_blank(letter) || letter == '"' || letter == '\'';
        loop {
            self.advance(self.rest.len() - self.rest.trim_start_matches(is_skipped).len());
            if !self.rest.starts_with('#') {
                break;
            }
            self.advance(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()));
        }
        // Each of these marks is a token of its own.
        let is_mark = |letter| matches!(letter, '(' | ')' | ',' | ';' | '=');
        let end = self.rest.find(|letter| is_mark(letter) || is_skipped(letter));
        self.token.insert(&self.rest[..end.map_or(self.rest.len(), |end| end.max(1))])
    }

    /// Passes over the next token if it is `token`, in any case.
    fn take(&mut self, token: &str) -> bool {
        let is_next = self.peek().eq_ignore_ascii_case(token);
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    fn place(&mut self) -> Place {
        self.peek();
        Place { line: self.line, column: self.column }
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
                let (place, ring) = (parser.place(), parser.positions()?);
                index += 1;
                parser.add(Part::Ring(index - 1), place, &ring)
            });
        }
        let place = self.place();
        // Many writers leave out the brackets around each point of a MULTIPOINT.
        let is_bare = kind == "POINT" && Notation::PLAIN.parse(self.peek().as_bytes()).is_some();
        let positions = if is_bare { vec![self.position()?] } else { self.positions()? };
        match (kind, positions.len()) {
            (_, 0) => Ok(()),
            ("POINT", 1) => self.add(Part::Point, place, &positions),
            ("POINT", _) => Err(format!("the POINT at {place} has more than one position")),
            _ => self.add(Part::Line, place, &positions),
        }
    }

    fn add(&mut self, part: Part, place: Place, positions: &[Position]) -> Parsed<()> {
        self.found.shapes.add(part, &format_args!("at {place}"), positions)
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
        self.list(|parser| {
            positions.push(parser.position()?);
            check_vertex_count(positions.len())
        })?;
        Ok(positions)
    }

    fn position(&mut self) -> Parsed<Position> {
        let (place, mut numbers, mut found) = (self.place(), [0.0; 3], 0);
        while let token = self.peek()
            && let Some(number) = Notation::PLAIN.parse(token.as_bytes())
        {
            if let Some(slot) = numbers.get_mut(found) {
                *slot = number.value;
            }
            found += 1;
            self.advance(token.len());
        }
        if found == 0 || !["", ",", ")"].contains(&self.peek()) {
            return Err(self.expected("a number"));
        }
        let count = *self.layout.count.get_or_insert(found.clamp(2, 4));
        if found != count {
            return Err(format!(
                "{place}: expected {count} numbers in a position, found {found}; commas stand \
                 between positions, and decimals take a point"
            ));
        }
        let z = (count > 2 && !self.layout.is_third_a_measure).then_some(numbers[2]);
        position(numbers[0], numbers[1], z).map_err(|fault| format!("{place}: {fault}"))
    }
}
