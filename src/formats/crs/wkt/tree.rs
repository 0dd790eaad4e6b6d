//! The bracket structure of a coordinate system's well-known text.

/// Real systems take a few kilobytes. The limit bounds the memory of the tree.
pub(crate) const MAX_BYTES: usize = 1 << 20;
/// Real systems nest about six deep. The limit keeps a damaged file from overflowing the stack.
pub(crate) const MAX_DEPTH: usize = 32;

/// `KEYWORD[values and children]`.
#[derive(Debug, Default)]
pub(crate) struct Node<'a> {
    pub keyword: &'a str,
    /// Without their quotes. A quote inside a value stays doubled, as it was written.
    pub values: Vec<&'a str>,
    pub children: Vec<Node<'a>>,
    /// The text between the brackets.
    pub body: &'a str,
}

impl<'a> Node<'a> {
    /// A root without a keyword, whose children are the systems in `text`. There can be several,
    /// since ESRI puts the height system after the horizontal one. What follows them is ignored.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (mut root, mut rest) = (Self::default(), text);
        while text.len() <= MAX_BYTES
            && let Some(system) = Self::parse_system(&mut rest)
        {
            root.children.push(system);
            rest = rest.trim_start_matches(|mark: char| mark.is_whitespace() || mark == ',');
        }
        Some(root).filter(|root| !root.children.is_empty())
    }

    fn parse_system(rest: &mut &'a str) -> Option<Self> {
        let (keyword, body) = rest.split_once(['[', '('])?;
        let keyword = keyword.trim();
        let is_word = keyword.chars().all(|letter| letter.is_ascii_alphabetic() || letter == '_');
        *rest = body;
        Self::parse_body(keyword, rest, 0).filter(|_| is_word && !keyword.is_empty())
    }

    /// Parses up to the bracket that closes the node, and leaves `rest` after it.
    fn parse_body(keyword: &'a str, rest: &mut &'a str, depth: usize) -> Option<Self> {
        let mut node = Self { keyword, body: rest, ..Self::default() };
        loop {
            let end = rest.find(['[', '(', ']', ')', ',', '"'])?;
            let (word, mark) = (rest[..end].trim(), rest.as_bytes()[end]);
            *rest = &rest[end + 1..];
            match mark {
                b'[' | b'(' if depth == MAX_DEPTH => return None,
                b'[' | b'(' => node.children.push(Self::parse_body(word, rest, depth + 1)?),
                b'"' => node.values.push(take_quoted(rest)?),
                _ => {
                    node.values.extend(Some(word).filter(|word| !word.is_empty()));
                    if mark != b',' {
                        node.body = &node.body[..node.body.len() - rest.len() - 1];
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

    /// The first node with one of the keywords, in the order of the text. The target of a WKT2
    /// `BOUNDCRS` is passed over: it is a system that the points could be converted to.
    pub fn find(&self, keywords: &[&str]) -> Option<&Self> {
        if self.is(keywords) {
            return Some(self);
        }
        let mut own = self.children.iter().filter(|child| !child.is(&["TARGETCRS"]));
        own.find_map(|child| child.find(keywords))
    }

    /// The first value, which names the node.
    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    /// The value at `index`, if it is a finite number.
    pub fn number(&self, index: usize) -> Option<f64> {
        self.values.get(index)?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// The node's own EPSG code, not that of its datum or unit.
    pub fn epsg(&self) -> Option<u32> {
        let mut ids = self.children(&["AUTHORITY", "ID"]);
        ids.find(|id| id.name().eq_ignore_ascii_case("EPSG"))?.values.get(1)?.parse().ok()
    }
}

/// Takes the text up to the closing quote off `rest`. A doubled quote does not close it.
fn take_quoted<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let mut end = rest.find('"')?;
    while rest[end..].starts_with("\"\"") {
        end += 2 + rest[end + 2..].find('"')?;
    }
    let quoted = &rest[..end];
    *rest = &rest[end + 1..];
    Some(quoted)
}
