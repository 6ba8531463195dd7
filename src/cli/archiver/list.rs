//! `harc -l`: sizes and times from the index, and with `-v` what decoding shows about each block.

use std::io::Write;
use std::path::Path;
use std::time::SystemTime;

use anyhow::Result;
use harc::{BlockDetail, Listing, Source, StampExample, Workers};
use serde_json::{Value, json};

use super::args::Args;
use crate::cli::files::Sink;
use crate::cli::files::names::shown;
use crate::cli::report::Flaws;

#[derive(Clone, Copy, Default)]
struct Row {
    packed: u64,
    raw: u64,
    newlines: u64,
    blocks: u64,
    times: Option<[SystemTime; 2]>,
}

pub(super) fn local(time: SystemTime, format: &str) -> Option<String> {
    jiff::fmt::strtime::format(format, &jiff::ZonedDateTime::try_from(time).ok()?).ok()
}

impl Row {
    fn ratio(&self) -> f64 {
        self.raw as f64 / self.packed.max(1) as f64
    }

    fn sizes(&self) -> String {
        format!(
            "{:>14} {:>16} {:>9.2} {:>14} {:>8}",
            self.packed,
            self.raw,
            self.ratio(),
            self.newlines,
            self.blocks
        )
    }

    fn with_times(&self) -> String {
        let time = |end: usize| self.times.and_then(|times| local(times[end], "%FT%T")).unwrap_or("-".into());
        format!("{}  {:<19}  {:<19}", self.sizes(), time(0), time(1))
    }

    fn add(&mut self, other: Self) {
        let both = self.times.into_iter().chain(other.times);
        *self = Self {
            packed: self.packed + other.packed,
            raw: self.raw + other.raw,
            newlines: self.newlines + other.newlines,
            blocks: self.blocks + other.blocks,
            times: both.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]),
        };
    }
}

fn block_json(block: &BlockDetail) -> Value {
    let shares: Value = block.shares.iter().copied().collect();
    json!({"method": block.method, "compressed": block.packed_len, "uncompressed": block.raw_len, "shares": shares})
}

fn block_row((number, block): (u64, &BlockDetail)) -> String {
    let shares = Vec::from_iter(block.shares.iter().map(|(name, bytes)| format!("{name} {bytes}")));
    let row = Row {
        packed: block.packed_len,
        raw: block.raw_len,
        newlines: block.newlines,
        blocks: number,
        times: None,
    };
    format!("{}    {}: {}\n", row.sizes(), block.method, shares.join(", "))
}

/// With every digit of a fraction that it has.
const EXACT: &str = "%FT%T%.f%:z";

fn stamp_json(stamp: &StampExample) -> Value {
    json!({"place": stamp.place, "written": stamp.written, "read": local(stamp.read, EXACT)})
}

fn stamp_row(StampExample { place, written, read, .. }: &StampExample) -> String {
    format!("{:>14} {place}: '{written}' is read as {}\n", "stamps", local(*read, EXACT).unwrap_or_default())
}

/// The table so far.
#[derive(Default)]
pub(super) struct Table {
    files: usize,
    total: Row,
}

impl Table {
    pub fn add(
        &mut self,
        args: &Args,
        path: &Path,
        source: Source,
        workers: &Workers,
        out: &mut Sink,
    ) -> Result<()> {
        let source = source.past_cuts();
        let listing =
            if args.verbose { Listing::with_details(source, workers) } else { Listing::of(source, workers) }?;
        let times = listing.times.map(|times| [*times.start(), *times.end()]);
        let row = Row {
            packed: listing.packed_len,
            raw: listing.raw_len,
            newlines: listing.newlines,
            blocks: listing.blocks,
            times,
        };
        let mut text = String::new();
        if args.json {
            let time = |end: usize| times.and_then(|times| local(times[end], "%FT%T%:z"));
            let mut object = json!({
                "file": path.to_string_lossy(), "compressed": row.packed, "uncompressed": row.raw, "ratio": row.ratio(),
                "newlines": row.newlines, "blocks": row.blocks, "members": listing.members,
                "first_time": time(0), "last_time": time(1),
            });
            if args.verbose {
                object["block_list"] = listing.details.iter().map(block_json).collect();
                object["stamp"] = listing.stamp.as_ref().map_or(Value::Null, stamp_json);
            }
            text = format!("{object}\n");
        } else {
            if self.files == 0 && !args.quiet {
                text += &format!(
                    "{:>14} {:>16} {:>9} {:>14} {:>8}",
                    "compressed", "uncompressed", "ratio", "lines", "blocks"
                );
                text += &format!("  {:<19}  {:<19}  name\n", "first", "last");
            }
            text +=
                &format!("{}  {}\n", if args.quiet { row.sizes() } else { row.with_times() }, shown(path));
            text.extend((0..).zip(&listing.details).map(block_row));
            text.extend(listing.stamp.as_ref().map(stamp_row));
            self.files += usize::from(!args.quiet);
            self.total.add(row);
        }
        out.write_all(text.as_bytes())?;
        Flaws::check(listing.cuts.into_iter().chain(listing.trailing))
    }

    pub fn finish(self) -> Result<()> {
        if self.files > 1 {
            writeln!(Sink::stdout()?, "{}  (total)", self.total.with_times())?;
        }
        Ok(())
    }
}
