//! The choices that say how a pattern is read.

/// How a pattern is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// That of `grep -E`, with the regex crate's escapes, flags and lazy repeats.
    #[default]
    Extended,
    /// That of `grep -G`.
    Basic,
    /// A plain string.
    Fixed,
    /// That of `grep -P`, by PCRE2.
    Perl,
}

/// How patterns are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PatternOptions {
    pub(super) syntax: Syntax,
    pub(super) ignore_case: bool,
    pub(super) whole_words: bool,
    pub(super) whole_lines: bool,
    pub(super) unicode: bool,
}

impl Default for PatternOptions {
    fn default() -> Self {
        Self {
            syntax: Syntax::Extended,
            ignore_case: false,
            whole_words: false,
            whole_lines: false,
            unicode: true,
        }
    }
}

impl PatternOptions {
    /// Extended syntax on UTF-8 characters, matched anywhere in a line.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the syntax.
    #[must_use]
    pub fn syntax(self, syntax: Syntax) -> Self {
        Self { syntax, ..self }
    }

    /// Sets whether a letter matches its other case.
    #[must_use]
    pub fn ignore_case(self, ignore_case: bool) -> Self {
        Self { ignore_case, ..self }
    }

    /// Sets whether a match must have no letter, digit or `_` on either side.
    #[must_use]
    pub fn whole_words(self, whole_words: bool) -> Self {
        Self { whole_words, ..self }
    }

    /// Sets whether a match must be a whole line.
    #[must_use]
    pub fn whole_lines(self, whole_lines: bool) -> Self {
        Self { whole_lines, ..self }
    }

    /// Sets whether characters are UTF-8. Otherwise they are bytes.
    #[must_use]
    pub fn unicode(self, unicode: bool) -> Self {
        Self { unicode, ..self }
    }
}
