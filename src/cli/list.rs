//! `harc -l`: sizes from the index, and with `-v` what decoding shows about each block.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

use super::args::Args;
use super::input::Input;
use super::names::shown;
use super::sink::Sink;
use crate::Error;
use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Packet};
use crate::codec::base::method::Method;
use crate::codec::base::usage::Share;
use crate::frame::Entry;
use crate::pipeline::Engine;

#[derive(Clone, Copy, Default)]
struct Totals {
    packed: u64,
    raw: u64,
    newlines: u64,
    blocks: u64,
}

impl Totals {
    fn ratio(&self) -> f64 {
        self.raw as f64 / self.packed.max(1) as f64
    }

    fn row(&self, name: &str) -> String {
        format!(
            "{:>14} {:>16} {:>9.2} {:>14} {:>8}  {name}\n",
            self.packed,
            self.raw,
            self.ratio(),
            self.newlines,
            self.blocks
        )
    }
}

/// How one block is coded.
struct Detail {
    entry: Entry,
    method: String,
    shares: Vec<(&'static str, usize)>,
}

impl Detail {
    fn of(packet: Packet, engine: &Engine) -> Result<Self, Error> {
        let (entry, mut decoder) = (packet.header.contents.entry, engine.decoder());
        packet.decode_with(engine, &mut decoder)?;
        let used = Method::ALL.into_iter().rev().filter(|&method| decoder.methods >> method as u8 & 1 == 1);
        // The two layouts of Huffman codes are one method to a user.
        let mut names: Vec<_> = used
            .map(|method| format!("{:?}", if method == Method::Lanes { Method::Huffman } else { method }))
            .collect();
        names.dedup();
        let framing = entry.frame_len() - decoder.usage.0.iter().sum::<usize>();
        let shares = Share::NAMES
            .into_iter()
            .zip(decoder.usage.0)
            .chain([("framing", framing)])
            .filter(|&(_, bytes)| bytes > 0);
        Ok(Self { entry, method: names.join("+").to_lowercase(), shares: shares.collect() })
    }

    fn to_json(&self) -> Value {
        let shares: Value = self.shares.iter().copied().collect();
        json!({"method": self.method, "compressed": self.entry.frame_len(), "uncompressed": self.entry.raw_len, "shares": shares})
    }

    fn row(&self, number: usize) -> String {
        let (packed, raw) = (self.entry.frame_len() as u64, self.entry.raw_len.into());
        let shares: Vec<_> = self.shares.iter().map(|(name, bytes)| format!("{name} {bytes}")).collect();
        let totals = Totals { packed, raw, newlines: self.entry.newlines.into(), blocks: number as u64 };
        totals.row(&format!("  {}: {}", self.method, shares.join(", ")))
    }
}

/// The table so far.
#[derive(Default)]
pub(super) struct Listing {
    files: usize,
    totals: Totals,
}

impl Listing {
    pub fn add(
        &mut self,
        engine: &Engine,
        args: &Args,
        (path, input): (&Path, &mut Input),
        out: &mut Sink,
    ) -> Result<()> {
        let (mut details, mut flaw) = (Vec::new(), None);
        let (totals, members) = if args.verbose {
            let mut blocks = Decompressor::doing(engine.clone(), Frames::new(input), Detail::of);
            details
                .extend(blocks.by_ref().map_while(|detail| detail.map_err(|error| flaw = Some(error)).ok()));
            let sum =
                |field: fn(&Entry) -> u32| details.iter().map(|detail| u64::from(field(&detail.entry))).sum();
            let (raw, newlines) = (sum(|entry| entry.raw_len), sum(|entry| entry.newlines));
            (
                Totals { packed: blocks.packets.place.offset, raw, newlines, blocks: details.len() as u64 },
                blocks.packets.members,
            )
        } else {
            let mut index = input.index(engine)?;
            flaw = index.flaw.take();
            let blocks = index.blocks.len() as u64;
            (
                Totals {
                    packed: index.archive_len,
                    raw: index.raw_len(),
                    newlines: index.newlines(),
                    blocks,
                },
                index.members,
            )
        };
        // Sizes that stop at the damage would be taken for the archive's.
        if let Some(error) = flaw.take_if(|flaw| !matches!(flaw, Error::TrailingData { .. })) {
            return Err(error.into());
        }
        let mut text = String::new();
        if args.json {
            let mut object = json!({
                "file": path.to_string_lossy(), "compressed": totals.packed, "uncompressed": totals.raw, "ratio": totals.ratio(),
                "newlines": totals.newlines, "blocks": totals.blocks, "members": members,
            });
            if args.verbose {
                object["block_list"] = details.iter().map(Detail::to_json).collect();
            }
            text = format!("{object}\n");
        } else {
            if self.files == 0 && !args.quiet {
                text += &format!(
                    "{:>14} {:>16} {:>9} {:>14} {:>8}  name\n",
                    "compressed", "uncompressed", "ratio", "lines", "blocks"
                );
            }
            text += &totals.row(&shown(path));
            text.extend(details.iter().enumerate().map(|(number, detail)| detail.row(number)));
            self.files += usize::from(!args.quiet);
            let Totals { packed, raw, newlines, blocks } = self.totals;
            self.totals = Totals {
                packed: packed + totals.packed,
                raw: raw + totals.raw,
                newlines: newlines + totals.newlines,
                blocks: blocks + totals.blocks,
            };
        }
        out.write_all(text.as_bytes())?;
        flaw.map_or(Ok(()), |flaw| Err(flaw.into()))
    }

    pub fn finish(self) -> Result<()> {
        if self.files > 1 {
            Sink::stdout()?.write_all(self.totals.row("(total)").as_bytes())?;
        }
        Ok(())
    }
}
