//! The bracket structure of a coordinate system's well-known text.

/// Real systems nest about six deep. The limit keeps a hostile file from overflowing the stack.
const MAX_DEPTH: usize = 32;

/// `KEYWORD[values and children]`.
#[derive(Debug, PartialEq)]
pub(crate) struct Node<'a> {
    keyword: &'a str,
    /// Without their quotes.
    pub values: Vec<&'a str>,
    children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// The first node of `text`.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (keyword, mut rest) = text.split_once(['[', '('])?;
        let keyword = keyword.trim();
        let is_word = keyword.chars().all(|letter| letter.is_ascii_alphabetic() || letter == '_');
        Self::parse_body(keyword, &mut rest, 0).filter(|_| is_word && !keyword.is_empty())
    }

    fn parse_body(keyword: &'a str, rest: &mut &'a str, depth: usize) -> Option<Self> {
        let mut node = Self { keyword, values: Vec::new(), children: Vec::new() };
        loop {
            let end = rest.find(['[', '(', ']', ')', ',', '"'])?;
            let (word, mark) = (rest[..end].trim(), rest.as_bytes()[end]);
            *rest = &rest[end + 1..];
            match mark {
                b'[' | b'(' if depth == MAX_DEPTH => return None,
                b'[' | b'(' => node.children.push(Self::parse_body(word, rest, depth + 1)?),
                b'"' => {
                    let (quoted, after) = rest.split_once('"')?;
                    node.values.push(quoted);
                    *rest = after;
                }
                _ => {
                    node.values.extend(Some(word).filter(|word| !word.is_empty()));
                    if mark != b',' {
                        return Some(node);
                    }
                }
            }
        }
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    pub fn children(&self, keywords: &[&str]) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(|child| child.is(keywords))
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children(keywords).next()
    }

    /// The first node with one of the keywords, in the order of the text.
    pub fn find(&self, keywords: &[&str]) -> Option<&Self> {
        if self.is(keywords) {
            return Some(self);
        }
        self.children.iter().find_map(|child| child.find(keywords))
    }

    /// The node's own EPSG code, not that of its datum or unit.
    pub fn epsg(&self) -> Option<u32> {
        match self.child(&["AUTHORITY", "ID"])?.values[..] {
            [authority, code, ..] if authority.eq_ignore_ascii_case("EPSG") => code.parse().ok(),
            _ => None,
        }
    }
}
