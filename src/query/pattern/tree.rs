//! A parsed pattern. Case and the locale are already settled in its leaves, so both matchers read it alike.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, Look, Repetition,
};

/// Parts that match one after the other.
pub(super) type Sequence = Vec<Node>;

/// The order means nothing, but sorting by it brings equal parts together.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Node {
    Byte(u8),
    Char(char),
    /// A small ASCII letter or its capital. It is a set that a long list can have without allocating.
    Letter(u8),
    Bytes(Box<[ClassBytesRange]>),
    Chars(Box<[ClassUnicodeRange]>),
    Anchor(Anchor),
    Repeat {
        node: Box<Node>,
        least: u32,
        most: Option<u32>,
        lazy: bool,
    },
    Group {
        branches: Box<[Sequence]>,
        captures: bool,
    },
    BackReference {
        group: u8,
        ignore_case: bool,
    },
}

/// A [`Look`] that can be sorted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Anchor(u32);

impl Anchor {
    pub fn look(self) -> Look {
        Look::from_repr(self.0).expect("it was made from a Look")
    }
}

impl Node {
    pub fn anchor(look: Look) -> Self {
        Self::Anchor(Anchor(look.as_repr()))
    }

    /// One member of `set`. Without `unicode`, its first 256 code points stand for the bytes. The newline is left
    /// out, so that no match crosses a line and a whole block can be searched in one call.
    pub fn one_of(mut set: ClassUnicode, unicode: bool) -> Self {
        if set.iter().any(|range| (range.start()..=range.end()).contains(&'\n')) {
            set.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]));
        }
        if unicode && !set.is_ascii() {
            return Self::Chars(set.ranges().into());
        }
        let bytes = |range: &ClassUnicodeRange| {
            Some(ClassBytesRange::new(
                range.start().try_into().ok()?,
                range.end().try_into().unwrap_or(u8::MAX),
            ))
        };
        Self::Bytes(set.iter().filter_map(bytes).collect())
    }

    /// How many repeats and groups lie within each other here.
    pub fn height(&self) -> usize {
        match self {
            Self::Repeat { node, .. } => 1 + node.height(),
            Self::Group { branches, .. } => {
                1 + branches.iter().flatten().map(Self::height).max().unwrap_or(0)
            }
            _ => 0,
        }
    }

    /// Whether this or any part of it passes `test`.
    pub fn has(&self, test: fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Repeat { node, .. } => node.has(test),
                Self::Group { branches, .. } => branches.iter().flatten().any(|node| node.has(test)),
                _ => false,
            }
    }

    fn hir(&self) -> Hir {
        match self {
            Self::Byte(_) | Self::Char(_) => hir(std::slice::from_ref(self)),
            Self::Letter(letter) => {
                let cases =
                    [letter.to_ascii_uppercase(), *letter].map(|case| ClassBytesRange::new(case, case));
                Hir::class(Class::Bytes(ClassBytes::new(cases)))
            }
            Self::Bytes(ranges) => Hir::class(Class::Bytes(ClassBytes::new(ranges.iter().copied()))),
            Self::Chars(ranges) => Hir::class(Class::Unicode(ClassUnicode::new(ranges.iter().copied()))),
            Self::Anchor(anchor) => Hir::look(anchor.look()),
            Self::Repeat { node, least, most, lazy } => Hir::repetition(Repetition {
                min: *least,
                max: *most,
                greedy: !lazy,
                sub: Box::new(node.hir()),
            }),
            Self::Group { branches, .. } => {
                Hir::alternation(branches.iter().map(|branch| hir(branch)).collect())
            }
            Self::BackReference { .. } => unreachable!("a pattern that refers back goes to PCRE2"),
        }
    }
}

/// `nodes`, none of which may refer back, for the automata.
pub(super) fn hir(nodes: &[Node]) -> Hir {
    let (mut parts, mut text) = (Vec::new(), Vec::new());
    for node in nodes {
        match node {
            Node::Byte(byte) => text.push(*byte),
            Node::Char(c) => text.extend(c.encode_utf8(&mut [0; 4]).as_bytes()),
            _ => {
                parts.extend((!text.is_empty()).then(|| Hir::literal(std::mem::take(&mut text))));
                parts.push(node.hir());
            }
        }
    }
    parts.extend((!text.is_empty()).then(|| Hir::literal(text)));
    if parts.len() == 1 { parts.remove(0) } else { Hir::concat(parts) }
}
