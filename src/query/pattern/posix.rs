//! Rewrites a POSIX pattern, with GNU's additions, for the regex crate or for PCRE2.

use std::fmt::Write;

/// Who reads the result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reader {
    Regex,
    Pcre,
}

/// A character, or a byte that is none or counts alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unit {
    Char(char),
    Byte(u8),
}

pub(super) struct Rewritten {
    pub source: String,
    pub refers_back: bool,
}

struct Rewriter {
    units: Vec<Unit>,
    at: usize,
    extended: bool,
    reader: Reader,
    out: Rewritten,
    /// Where in the output the last thing that can be repeated starts, and whether it already is.
    atom: Option<(usize, bool)>,
    /// Where each open group starts.
    groups: Vec<usize>,
}

/// `pattern` is in basic syntax, or is `extended`. Extended syntax keeps the regex crate's escapes, such as `\d`.
pub(super) fn rewrite(
    pattern: &[u8],
    extended: bool,
    unicode: bool,
    reader: Reader,
) -> Result<Rewritten, &'static str> {
    let mut units = Vec::new();
    for chunk in pattern.utf8_chunks() {
        let byte = |byte: u8| if byte.is_ascii() { Unit::Char(byte.into()) } else { Unit::Byte(byte) };
        if unicode {
            units.extend(chunk.valid().chars().map(Unit::Char))
        } else {
            units.extend(chunk.valid().bytes().map(byte))
        }
        units.extend(chunk.invalid().iter().copied().map(Unit::Byte));
    }
    let out = Rewritten { source: String::new(), refers_back: false };
    let mut rewriter = Rewriter { units, at: 0, extended, reader, out, atom: None, groups: Vec::new() };
    while rewriter.at < rewriter.units.len() {
        rewriter.step()?;
    }
    if rewriter.groups.is_empty() { Ok(rewriter.out) } else { Err("a ( has no )") }
}

fn escaped(unit: Unit) -> String {
    match unit {
        Unit::Char(c) if c.is_alphanumeric() => c.into(),
        Unit::Char(c) => format!("\\x{{{:x}}}", u32::from(c)),
        Unit::Byte(byte) => format!("\\x{byte:02x}"),
    }
}

impl Rewriter {
    fn follows(&self, text: &str) -> bool {
        text.chars().enumerate().all(|(i, c)| self.units.get(self.at + i) == Some(&Unit::Char(c)))
    }

    fn take(&mut self, text: &str) -> bool {
        self.follows(text).then(|| self.at += text.len()).is_some()
    }

    /// Takes `operator`, which basic syntax writes after a backslash.
    fn operator(&mut self, operator: &str) -> bool {
        if self.extended { self.take(operator) } else { self.take(&format!("\\{operator}")) }
    }

    fn atom(&mut self, text: &str) {
        self.atom = Some((self.out.source.len(), false));
        self.out.source += text;
    }

    fn literal(&mut self, unit: Unit) {
        match unit {
            Unit::Byte(_) if self.reader == Reader::Regex => self.atom(&format!("(?-u:{})", escaped(unit))),
            _ => self.atom(&escaped(unit)),
        }
    }

    fn begin(&mut self, text: &str) {
        self.out.source += text;
        self.atom = None;
    }

    fn repeat(&mut self, times: &str) {
        let Some((start, repeated)) = self.atom else { return };
        // A second operator repeats the first, where the readers would take it for "lazy" or "possessive".
        if repeated {
            self.out.source.insert_str(start, "(?:");
            self.out.source.push(')');
        }
        self.out.source += times;
        self.atom = Some((start, true));
    }

    fn step(&mut self) -> Result<(), &'static str> {
        // With nothing before it, an operator is a character in basic syntax, and does nothing in extended.
        let repeats = self.extended || self.atom.is_some();
        let start = self.at;
        if self.operator("(") {
            self.groups.push(self.out.source.len());
            let flags = self.extended && (self.follows("?:") || self.follows("?i)") || self.follows("?i:"));
            self.at += usize::from(flags);
            self.begin(if flags { "(?" } else { "(" });
            if flags && self.take(":") {
                self.begin(":");
            } else if flags && self.take("i:") {
                self.begin("i:");
            }
        } else if self.operator(")") {
            match self.groups.pop() {
                Some(group) => (self.out.source += ")", self.atom = Some((group, false))).0,
                None if self.extended => self.literal(Unit::Char(')')),
                None => return Err("a \\) has no \\("),
            }
        } else if self.operator("|") {
            self.begin("|");
        } else if repeats && self.take("*") {
            self.repeat("*");
        } else if repeats && self.operator("+") {
            self.repeat("+");
        } else if repeats && self.operator("?") {
            self.repeat("?");
        } else if repeats && self.operator("{") {
            match self.interval()? {
                Some(times) => self.repeat(&times),
                None if self.extended => (self.at = start + 1, self.literal(Unit::Char('{'))).0,
                None => return Err("a \\{ has no count or no \\}"),
            }
        } else if self.take("[") {
            let class = self.bracket()?;
            self.atom(&class);
        } else if self.take(".") {
            self.atom(".");
        } else if self.extended && self.take("^") {
            self.atom("(?:^)");
        } else if !self.extended && self.atom.is_none() && !self.out.source.ends_with('^') && self.take("^") {
            self.begin("^");
        } else if self.take("$") {
            let anchors =
                self.extended || self.at == self.units.len() || self.follows("\\)") || self.follows("\\|");
            if anchors { self.atom("(?:$)") } else { self.literal(Unit::Char('$')) }
        } else if self.take("\\") {
            self.escape()?;
        } else {
            self.at += 1;
            self.literal(self.units[start]);
        }
        Ok(())
    }

    fn escape(&mut self) -> Result<(), &'static str> {
        let unit = *self.units.get(self.at).ok_or("it ends with a backslash")?;
        self.at += 1;
        let Unit::Char(c) = unit else {
            self.literal(unit);
            return Ok(());
        };
        match (c, self.reader) {
            ('1'..='9', _) => {
                self.out.refers_back = true;
                self.atom(&format!("\\g{{{c}}}"));
            }
            ('<', Reader::Regex) => self.atom(r"\b{start}"),
            ('>', Reader::Regex) => self.atom(r"\b{end}"),
            ('<', Reader::Pcre) => self.atom(r"(?:\b(?=\w))"),
            ('>', Reader::Pcre) => self.atom(r"(?:\b(?<=\w))"),
            ('`', _) => self.atom("(?:^)"),
            ('\'', _) => self.atom("(?:$)"),
            ('w' | 'W' | 's' | 'S' | 'b' | 'B', _) => self.atom(&format!("(?:\\{c})")),
            ('d' | 'D' | 't' | 'r', _) if self.extended => self.atom(&format!("\\{c}")),
            _ => self.literal(unit),
        }
        Ok(())
    }

    /// What follows an opening brace, if that is a count.
    fn interval(&mut self) -> Result<Option<String>, &'static str> {
        let number = |this: &mut Self| {
            let mut value = None::<u32>;
            while let Some(digit) = this
                .units
                .get(this.at)
                .and_then(|&unit| if let Unit::Char(c) = unit { c.to_digit(10) } else { None })
            {
                (value, this.at) =
                    (Some(value.unwrap_or(0).saturating_mul(10).saturating_add(digit)), this.at + 1);
            }
            value
        };
        let least = number(self);
        let most = if self.take(",") { Some(number(self)) } else { None };
        if !self.operator("}") || least.is_none() && most.is_none() {
            return Ok(None);
        }
        match (least.unwrap_or(0), most) {
            (least, Some(Some(most))) if most < least => Err("a count's bounds are in the wrong order"),
            (least, Some(Some(most))) => Ok(Some(format!("{{{least},{most}}}"))),
            (least, Some(None)) => Ok(Some(format!("{{{least},}}"))),
            (least, None) => Ok(Some(format!("{{{least}}}"))),
        }
    }

    /// What follows an opening bracket.
    fn bracket(&mut self) -> Result<String, &'static str> {
        const OPEN: &str = "a [ has no ]";
        const NAMES: [&str; 12] = [
            "alpha", "alnum", "upper", "lower", "digit", "xdigit", "space", "blank", "punct", "print",
            "graph", "cntrl",
        ];
        let mut class = String::from(if self.take("^") { "[^" } else { "[" });
        let first = self.at;
        let member = |this: &mut Self| {
            let close = [("[.", ".]"), ("[=", "=]")].into_iter().find(|(open, _)| this.take(open));
            let unit = *this.units.get(this.at).ok_or(OPEN)?;
            this.at += 1;
            if close.is_none_or(|(_, close)| this.take(close)) {
                Ok(unit)
            } else {
                Err("[. .] and [= =] take one character")
            }
        };
        while self.at == first || !self.take("]") {
            if self.take("[:") {
                let name = NAMES
                    .iter()
                    .find(|name| self.take(&format!("{name}:]")))
                    .ok_or("a class has an unknown name")?;
                write!(class, "[:{name}:]").expect("a String takes anything");
            } else if self.extended
                && let Some(short) = ["\\w", "\\d", "\\s", "\\t"].into_iter().find(|short| self.take(short))
            {
                class += short;
            } else {
                let low = member(self)?;
                class += &escaped(low);
                if !self.follows("-]") && self.take("-") {
                    let high = Some(member(self)?)
                        .filter(|&high| high >= low)
                        .ok_or("a range's ends are in the wrong order")?;
                    class += &format!("-{}", escaped(high));
                }
            }
        }
        Ok(class + "]")
    }
}
