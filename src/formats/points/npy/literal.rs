//! The Python literals in which a `.npy` header is written.

/// Far deeper than any real record type. It bounds the recursion.
const MAX_DEPTH: usize = 32;

#[derive(Debug, PartialEq)]
pub(super) enum Literal<'a> {
    /// A string without its quotes. Escapes stay as they are written.
    Text(&'a str),
    /// A number, `True`, `False` or `None`.
    Word(&'a str),
    List(Vec<Literal<'a>>),
    Tuple(Vec<Literal<'a>>),
    /// Keys and values in turn.
    Dictionary(Vec<Literal<'a>>),
}

impl<'a> Literal<'a> {
    /// The literal at the start of `text`.
    pub fn parse(mut text: &'a str) -> Option<Self> {
        Self::take(&mut text, 0)
    }

    /// Parses one literal, and moves `rest` past it.
    fn take(rest: &mut &'a str, depth: usize) -> Option<Self> {
        // Python 2 marks Unicode strings with a `u`.
        let text = rest.trim_start();
        let text = text.strip_prefix('u').unwrap_or(text);
        let first = text.chars().next().filter(|_| depth <= MAX_DEPTH)?;
        *rest = &text[first.len_utf8()..];
        Some(match first {
            '[' => Self::List(Self::take_items(rest, ']', depth)?),
            '(' => Self::Tuple(Self::take_items(rest, ')', depth)?),
            '{' => Self::Dictionary(Self::take_items(rest, '}', depth)?),
            '\'' | '"' => Self::Text(take_string(rest, first)?),
            _ => {
                let end = text.find(|letter: char| !letter.is_ascii_alphanumeric());
                let (word, after) = text.split_at(end.filter(|&end| end > 0)?);
                *rest = after;
                Self::Word(word)
            }
        })
    }

    fn take_items(rest: &mut &'a str, closing: char, depth: usize) -> Option<Vec<Self>> {
        let mut items = Vec::new();
        loop {
            if let Some(after) = rest.trim_start().strip_prefix(closing) {
                *rest = after;
                return Some(items);
            }
            items.push(Self::take(rest, depth + 1)?);
            let text = rest.trim_start();
            *rest = text.strip_prefix([',', ':']).or(text.starts_with(closing).then_some(text))?;
        }
    }

    /// The value of a dictionary's key.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Dictionary(items) = self else { return None };
        let is_key = |found: &Self| matches!(found, Self::Text(text) if *text == key);
        items.as_chunks().0.iter().find(|[found, _]| is_key(found)).map(|[_, value]| value)
    }

    /// The sizes in a tuple of numbers, or of one bare number.
    pub fn shape(&self) -> Option<Vec<u64>> {
        let size = |item: &Self| match item {
            // Python 2 marks long integers with an `L`.
            Self::Word(word) => word.trim_end_matches('L').parse().ok(),
            _ => None,
        };
        match self {
            Self::Tuple(items) => items.iter().map(size).collect(),
            bare => size(bare).map(|size| vec![size]),
        }
    }
}

/// The text before the closing `quote`. `rest` starts after the opening one, and moves past both.
fn take_string<'a>(rest: &mut &'a str, quote: char) -> Option<&'a str> {
    let mut letters = rest.char_indices();
    loop {
        match letters.next()? {
            (_, '\\') => _ = letters.next(),
            (end, letter) if letter == quote => {
                let text = &rest[..end];
                *rest = letters.as_str();
                return Some(text);
            }
            _ => {}
        }
    }
}
