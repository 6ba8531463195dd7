//! Seeded text that looks like logs. The tests and the benchmarks share it.

use std::io::Write;

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Syslog,
    Access,
    Json,
    KeyValue,
    Tsv,
    Csv,
    Java,
    Gc,
    /// Any of the others, with every oddity that a model could be tempted to tidy away.
    Odd,
}

pub const TIDY: [Style; 8] = [
    Style::Syslog,
    Style::Access,
    Style::Json,
    Style::KeyValue,
    Style::Tsv,
    Style::Csv,
    Style::Java,
    Style::Gc,
];

pub const ODDITIES: &[&[u8]] = &[
    b"\r",
    b"\r\n",
    b"\0",
    b"\x01",
    b"\x02",
    b"\x01\x00",
    b"\x02\n",
    b"\xff\xfe",
    b"\xc3",
    b"\x89HRCB",
    b"\"",
    b"\\\"",
    b"=",
    b"\t",
    b",,",
    b"1\n",
    b"0",
    b"00",
    b"007",
    b"-0",
    b"+1",
    b"-1",
    b"1.50",
    b"1.5",
    b".5",
    b"5.",
    b"1e9",
    b"0x00Ff",
    b"DeadBeef01",
    b"deadbeef01",
    b"9999999999999999",
    b"10000000000000000",
    b"18446744073709551616",
    b"1234567890123456789012345678901234567890",
    b"23:59:60",
    b"00:00:00",
    b"99:99:99",
    b"1:02:03",
    b"12:00:00,000",
    b"1999-12-31 23:59:59.999999999",
    b"caf\xe9",
    b"\xe6\x97\xa51",
];

struct Generator {
    rng: Rng,
    micros: u64,
    words: Vec<String>,
    sessions: Vec<(u32, usize)>,
    heap: u64,
}

impl Generator {
    /// One of the first `n` numbers, the smaller ones far more often.
    fn skewed(&mut self, n: usize) -> usize {
        self.rng.usize(..n) >> self.rng.u32(..=n.ilog2())
    }

    fn word(&mut self, among: usize) -> String {
        let index = self.skewed(among);
        self.words[index].clone()
    }

    fn line(&mut self, style: Style, out: &mut Vec<u8>) -> std::io::Result<()> {
        self.micros += self.skewed(400_000) as u64;
        let (seconds, fraction) = (self.micros / 1_000_000, self.micros % 1_000_000);
        let (day, clock) = (
            1 + seconds / 86_400 % 28,
            format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60),
        );
        let slot = self.rng.usize(..self.sessions.len());
        if self.rng.u8(..16) == 0 {
            self.sessions[slot] =
                (self.sessions.iter().map(|session| session.0).max().unwrap_or(0) + 1, self.skewed(500));
        }
        let (pid, who) = self.sessions[slot];
        let (user, address) =
            (self.words[who].clone(), format!("10.{}.{}.{}", who % 3, who * 7 % 200, who * 31 % 251));
        let (page, took) = (self.skewed(200), self.skewed(30_000));
        let (path, status) = (
            format!("/{}/{}", self.words[page % 7], self.words[page]),
            [200, 200, 200, 304, 404, 500][self.skewed(6)],
        );
        let level = ["info", "warn", "error"][self.skewed(3)];
        match style {
            Style::Syslog | Style::Odd => match self.skewed(4) {
                0 => writeln!(
                    out,
                    "Mar {day:2} {clock} gate sshd[{pid}]: session opened for user {user} from {address}"
                ),
                1 => writeln!(
                    out,
                    "Mar {day:2} {clock} gate sshd[{pid}]: connection closed by {address} after {took} bytes"
                ),
                2 => writeln!(
                    out,
                    "Mar {day:2} {clock} gate kernel: [{seconds}.{fraction:06}] eth0: queue {page} is full"
                ),
                _ => {
                    writeln!(out, "Mar {day:2} {clock} gate cron[{}]: job {} finished", pid + 7, self.word(9))
                }
            },
            Style::Access => {
                let agent = format!(
                    "Mozilla/5.0 ({}; rv:{}.0) {}/1.{}",
                    self.words[who % 40],
                    who % 30,
                    self.words[who % 11],
                    who % 4
                );
                writeln!(
                    out,
                    "{address} - - [{day:02}/Mar/2024:{clock} +0000] \"GET {path} HTTP/1.1\" {status} {} \"-\" \"{agent}\"",
                    page * 137
                )
            }
            Style::Json => {
                let time =
                    format!("2024-03-{day:02}T{clock}.{}Z", format!("{fraction:06}").trim_end_matches('0'));
                writeln!(
                    out,
                    r#"{{"time":"{time}","level":"{level}","user":"{user}","path":"{path}","pid":{pid},"ms":{}.{:02}}}"#,
                    took / 100,
                    took % 100
                )
            }
            Style::KeyValue => writeln!(
                out,
                "ts=2024-03-{day:02}T{clock}Z level={level} user={user} path={path} status={status} city={} took={took}us",
                self.word(300)
            ),
            Style::Tsv => writeln!(
                out,
                "{}.{fraction:06}\t{pid:08x}\t{address}\t53\tudp\t{user}.example\t-\t{status}\t{took}",
                1_700_000_000 + seconds
            ),
            Style::Csv => writeln!(
                out,
                "2024-03-{day:02} {clock},{user},{},{path},{status},,{}",
                self.word(300),
                took as i64 - 100
            ),
            Style::Java => {
                writeln!(
                    out,
                    "2024-03-{day:02} {clock},{:03} INFO [worker-{slot}] org.example.Task: attempt_{pid:06} read {took} records",
                    fraction / 1000
                )?;
                for frame in 0..if status == 500 { 3 + page % 9 } else { 0 } {
                    writeln!(
                        out,
                        "\tat org.example.{0}.run({0}.java:{1})",
                        self.words[frame + page % 3],
                        40 + frame * 13
                    )?;
                }
                Ok(())
            }
            Style::Gc => {
                let (young, survivors) = (2_000_000 + self.rng.u64(..90_000), self.rng.u64(..50_000));
                self.heap += self.rng.u64(..300);
                let (before, after) = (self.heap + young, self.heap + survivors);
                writeln!(
                    out,
                    "{seconds}.{:03}: [GC [ParNew: {young}K->{survivors}K(2534400K), 0.{took:06}0 secs] {before}K->{after}K(10982400K)]",
                    fraction / 1000
                )
            }
        }
    }

    /// Puts an oddity in place of the digits near some point of `line`, or time backwards.
    fn spoil(&mut self, line: &mut Vec<u8>) {
        let start = self.rng.usize(..line.len());
        let end = start + line[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        match self.rng.u8(..40) {
            0 => self.micros /= 2,
            1 => drop(line.splice(start..end, b"7f".repeat(self.skewed(3000)))),
            2 => line[start] = self.rng.u8(..),
            _ => drop(line.splice(start..end, ODDITIES[self.rng.usize(..ODDITIES.len())].iter().copied())),
        }
    }
}

/// Exactly `len` bytes, so the last line is seldom whole.
pub fn generate(style: Style, seed: u64, len: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let words = (0..500).map(|_| (0..rng.u8(3..10)).map(|_| rng.lowercase()).collect()).collect();
    let mut generator = Generator {
        micros: rng.u64(..86_400_000_000),
        rng,
        words,
        sessions: vec![(1000, 0); 6],
        heap: 4_000_000,
    };
    let (mut out, mut line) = (Vec::with_capacity(len), Vec::new());
    while out.len() < len {
        let tidy = if style == Style::Odd {
            TIDY[(seed as usize + generator.skewed(16) / 8) % TIDY.len()]
        } else {
            style
        };
        generator.line(tidy, &mut line).expect("a vector takes anything");
        if style == Style::Odd && generator.rng.u8(..6) == 0 {
            generator.spoil(&mut line);
        }
        out.append(&mut line);
    }
    out.truncate(len);
    out
}

/// Each tidy style in turn.
pub fn mixture(len: usize) -> Vec<u8> {
    TIDY.iter().flat_map(|&style| generate(style, 1, len / TIDY.len())).collect()
}
