//! The levels of log messages, in order, under the names that loggers give them.

/// How grave a message is. These are syslog's eight, with one more below them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    Trace,
    Debug,
    Info,
    Notice,
    Warn,
    Error,
    /// Also called critical.
    Fatal,
    Alert,
    /// Also called panic.
    Emergency,
}

impl Severity {
    /// Reads a word that plainly names a level, in any case.
    pub fn parse(word: &[u8]) -> Option<Self> {
        let mut lower = [0; 13];
        let lower = lower.get_mut(..word.len())?;
        lower.copy_from_slice(word);
        lower.make_ascii_lowercase();
        Some(match &*lower {
            b"trace" | b"trc" | b"trce" | b"trac" | b"verbose" | b"vrb" | b"finest" | b"finer" => Self::Trace,
            b"debug" | b"dbg" | b"dbug" | b"debu" | b"fine" | [b'd', b'e', b'b', b'u', b'g', b'1'..=b'5'] => {
                Self::Debug
            }
            b"info" | b"inf" | b"information" | b"informational" => Self::Info,
            b"notice" => Self::Notice,
            b"warn" | b"warning" | b"wrn" => Self::Warn,
            b"error" | b"err" | b"erro" | b"eror" | b"severe" => Self::Error,
            b"fatal" | b"ftl" | b"fata" | b"critical" | b"crit" | b"crt" | b"dpanic" => Self::Fatal,
            b"alert" => Self::Alert,
            b"emergency" | b"emerg" | b"panic" => Self::Emergency,
            _ => return None,
        })
    }

    /// Reads a value that is known to be a level. That allows letters, as klog and Android write them, and words that
    /// mean something else in other places.
    pub fn of_value(value: &[u8]) -> Option<Self> {
        let value = value.trim_ascii();
        Self::parse(value).or_else(|| {
            Some(match &value[..value.len().min(8)].to_ascii_lowercase()[..] {
                b"t" | b"v" | b"silly" => Self::Trace,
                b"d" | b"config" => Self::Debug,
                b"i" | b"log" | b"note" | b"success" => Self::Info,
                b"n" => Self::Notice,
                b"w" => Self::Warn,
                b"e" | b"fail" => Self::Error,
                b"f" | b"c" => Self::Fatal,
                _ => return None,
            })
        })
    }

    /// That of a syslog priority, such as the 14 of `<14>`.
    pub fn of_syslog(priority: u8) -> Self {
        use Severity::*;
        [Emergency, Alert, Fatal, Error, Warn, Notice, Info, Debug][usize::from(priority % 8)]
    }

    /// Its one spelling.
    pub fn name(self) -> &'static str {
        ["trace", "debug", "info", "notice", "warn", "error", "fatal", "alert", "emergency"][self as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_loggers_levels_keep_their_order() {
        for levels in [
            "debug info notice warning err crit alert emerg",
            "DEBUG INFO WARNING ERROR CRITICAL",
            "FINEST FINE INFO WARNING SEVERE",
            "Verbose Debug Information Warning Error Fatal",
            "DEBUG2 LOG NOTICE WARNING ERROR FATAL PANIC",
            "V D I W E F",
        ] {
            let read = levels.split(' ').map(|name| Severity::of_value(name.as_bytes()).expect(name));
            assert!(read.is_sorted_by(|a, b| a < b), "{levels}");
        }
        for severity in (0..8).map(Severity::of_syslog) {
            assert_eq!(Severity::parse(severity.name().as_bytes()), Some(severity));
        }
        assert_eq!([&b"e"[..], b"log", b"", b"errors and more"].map(Severity::parse), [None; 4]);
    }
}
