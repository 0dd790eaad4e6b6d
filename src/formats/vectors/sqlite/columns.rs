//! The names of a table's columns, which SQLite keeps only in its `CREATE TABLE` statement.

/// SQLite allows no more.
const MAX_COLUMNS: usize = 32767;

/// The names of the columns in the order of a row's values. A column that is computed on reading has
/// no value there. The first word of each table constraint follows them, which does no harm.
pub(super) fn stored(mut statement: &str) -> Vec<String> {
    let (mut names, mut depth) = (Vec::new(), 0);
    let (mut name, mut is_computed) = (None, false);
    while let Some(token) = next_token(&mut statement)
        && names.len() < MAX_COLUMNS
    {
        match (token, depth) {
            ("(", _) => depth += 1,
            (")", 2..) => depth -= 1,
            ("," | ")", 1) => {
                names.extend(name.take().filter(|_| !is_computed).map(unquoted));
                is_computed = false;
                depth -= i32::from(token == ")");
            }
            (_, 1) if name.is_none() => name = Some(token),
            (_, 1) if token.eq_ignore_ascii_case("AS") => is_computed = true,
            (_, 1) if token.eq_ignore_ascii_case("STORED") => is_computed = false,
            _ => {}
        }
    }
    names
}

/// Takes a word, a quoted name or a single mark from the front of `rest`. Skips comments.
fn next_token<'a>(rest: &mut &'a str) -> Option<&'a str> {
    loop {
        let text = rest.trim_ascii_start();
        let after = |start: usize, end: &str| {
            text[start..].find(end).map_or(text.len(), |at| start + at + end.len())
        };
        let is_in_word = |letter: char| {
            letter.is_ascii_alphanumeric() || !letter.is_ascii() || "_$".contains(letter)
        };
        let (length, is_comment) = match text.as_bytes() {
            [] => return None,
            [b'-', b'-', ..] => (after(2, "\n"), true),
            [b'/', b'*', ..] => (after(2, "*/"), true),
            [b'[', ..] => (after(1, "]"), false),
            [b'"' | b'\'' | b'`', ..] => {
                // A doubled quote stands for itself.
                let (quote, mut length) = (&text[..1], 0);
                while text[length..].starts_with(quote) {
                    length = after(length + 1, quote);
                }
                (length, false)
            }
            _ => (text.find(|letter| !is_in_word(letter)).unwrap_or(text.len()).max(1), false),
        };
        *rest = &text[length..];
        if !is_comment {
            return Some(&text[..length]);
        }
    }
}

fn unquoted(token: &str) -> String {
    let inside = |(open, close): (&str, &str)| {
        Some(token.strip_prefix(open)?.strip_suffix(close)?.replace(&close.repeat(2), close))
    };
    let quotes = [("\"", "\""), ("'", "'"), ("`", "`"), ("[", "]")];
    quotes.into_iter().find_map(inside).unwrap_or_else(|| token.into())
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_are_found_among_quotes_comments_and_expressions() {
        let statement = "CREATE TABLE \"a (b\" ( -- not, this\n fid INTEGER, \"x\"\",y\" DECIMAL(9, 2) \
            DEFAULT ',', /* nor, this */ [two words], twice AS (CAST(fid AS TEXT)), \
            kept GENERATED ALWAYS AS (1) STORED, höhe CHECK (CAST(1 AS INT)), `geom` POLYGON) STRICT, x";
        assert_eq!(super::stored(statement), ["fid", "x\",y", "two words", "kept", "höhe", "geom"]);
    }
}
