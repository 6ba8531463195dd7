//! `harc --analyze`: a file's entropy and its prefix codes, as a report, as JSON or as a tree.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use harc::{Analysis, Code, Source};
use serde_json::{Value, json};

use super::args::Args;
use crate::cli::files::names::shown;

const BAR_WIDTH: u64 = 30;
const CODES: [Code; 3] = [Code::Shannon, Code::ShannonFano, Code::Huffman];

struct Report {
    analysis: Analysis,
    counts: [u64; 256],
    bytes: u64,
}

pub(super) fn print(args: &Args, path: &Path, source: Source, out: &mut impl Write) -> Result<()> {
    let analysis = Analysis::of(source)?;
    let report = Report { counts: *analysis.counts(), bytes: analysis.counts().iter().sum(), analysis };
    let text = match (args.tree, args.json) {
        (true, _) => report.tree(),
        (_, true) => format!("{}\n", report.to_json(path)),
        _ => report.report(path),
    };
    Ok(out.write_all(text.as_bytes())?)
}

fn symbol(byte: usize) -> String {
    match byte as u8 {
        b' ' => "space".into(),
        byte @ (b'"' | b'\'' | b'\\') => char::from(byte).into(),
        byte => byte.escape_ascii().to_string(),
    }
}

impl Report {
    fn by_count(&self) -> Vec<usize> {
        self.analysis.by_count().into_iter().map(usize::from).collect()
    }

    fn bits(&self) -> [u64; 3] {
        CODES.map(|code| self.analysis.bits(code))
    }

    fn report(&self, path: &Path) -> String {
        let (order, entropy) = (self.by_count(), self.analysis.entropy());
        let mut text = format!("{}: {} bytes, {} distinct\n\n", shown(path), self.bytes, order.len());
        text += &format!("{:<14}{:>10}{:>16}{:>15}\n", "", "bits/byte", "bits", "bytes");
        let ideal = entropy * self.bytes as f64;
        text += &format!("{:<14}{entropy:>10.4}{ideal:>16.1}{:>15.0}\n", "Entropy", (ideal / 8.0).ceil());
        for (name, bits) in ["Shannon", "Shannon-Fano", "Huffman"].into_iter().zip(self.bits()) {
            text += &format!(
                "{name:<14}{:>10.4}{bits:>16}{:>15}\n",
                bits as f64 / self.bytes.max(1) as f64,
                bits.div_ceil(8)
            );
        }
        text += &format!("\n{:<7}{:>13}  {:<30}{:>7}  code\n", "symbol", "count", "", "length");
        let words = self.analysis.words(Code::Huffman);
        for &byte in &order {
            let (count, word) = (self.counts[byte], &words[byte]);
            let bar = "#".repeat((count * BAR_WIDTH).div_ceil(self.counts[order[0]]) as usize);
            text += &format!("{:<7}{count:>13}  {bar:<30}{:>7}  {word}\n", symbol(byte), word.len());
        }
        text
    }

    fn to_json(&self, path: &Path) -> Value {
        let ([shannon_bits, fano_bits, huffman_bits], [shannon, fano, huffman]) =
            (self.bits(), CODES.map(|code| self.analysis.words(code)));
        let symbols = self.by_count().into_iter().map(|byte| {
            json!({
                "byte": byte, "count": self.counts[byte], "length": huffman[byte].len(), "code": huffman[byte],
                "shannon_code": shannon[byte], "shannon_fano_length": fano[byte].len(),
            })
        });
        json!({
            "file": path.to_string_lossy(), "bytes": self.bytes, "entropy_bits_per_byte": self.analysis.entropy(),
            "shannon_bits": shannon_bits, "shannon_fano_bits": fano_bits, "huffman_bits": huffman_bits,
            "symbols": symbols.collect::<Value>(),
        })
    }

    /// A node is named after the bits that lead to it.
    fn tree(&self) -> String {
        let words = self.analysis.words(Code::Huffman);
        let mut nodes = BTreeMap::from([("", (0, None))]);
        for (byte, word) in words.iter().enumerate().filter(|(_, word)| !word.is_empty()) {
            (0..word.len()).for_each(|len| nodes.entry(&word[..len]).or_default().0 += self.counts[byte]);
            nodes.insert(word, (self.counts[byte], Some(byte)));
        }
        let mut text = String::from("graph TD\n");
        for (path, (count, leaf)) in nodes {
            let edge = path
                .len()
                .checked_sub(1)
                .map_or(String::new(), |last| format!("n{} -->|{}| ", &path[..last], &path[last..]));
            // Mermaid gives most punctuation a meaning, even inside quotes.
            let escape = |c: char| {
                if c.is_ascii_alphanumeric() { c.to_string() } else { format!("#{};", u32::from(c)) }
            };
            let shape = match leaf {
                Some(byte) => {
                    format!("[\"{}: {count}\"]", symbol(byte).chars().map(escape).collect::<String>())
                }
                None => format!("(({count}))"),
            };
            text += &format!("    {edge}n{path}{shape}\n");
        }
        text
    }
}
