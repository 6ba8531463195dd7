//! `harc --analyze`: a file's entropy and its prefix codes, from the archiver's own histogram and code builder.

mod codes;

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

use super::args::Args;
use super::input::Input;
use super::names::shown;
use crate::codec::huffman::code::canonical_codes;
use crate::codec::huffman::histogram::{self, Counts};
use crate::codec::huffman::lengths::{self, Lengths, total_bits};

const BAR_WIDTH: u64 = 30;

struct Analysis {
    counts: Counts,
    bytes: u64,
    /// Shannon's, Shannon-Fano and Huffman's.
    codes: [Lengths; 3],
}

pub(super) fn analyze(args: &Args, (path, input): (&Path, &mut Input), out: &mut impl Write) -> Result<()> {
    let (mut counts, mut piece) = ([0; 256], Vec::new());
    while input.take(1 << 20).read_to_end(&mut piece)? > 0 {
        counts.iter_mut().zip(histogram::exact(&piece)).for_each(|(count, more)| *count += more);
        piece.clear();
    }
    let codes = [codes::shannon(&counts), codes::shannon_fano(&counts), lengths::unlimited(&counts)];
    let analysis = Analysis { counts, bytes: counts.iter().sum(), codes };
    let text = match (args.tree, args.json) {
        (true, _) => analysis.tree(),
        (_, true) => format!("{}\n", analysis.to_json(path)),
        _ => analysis.report(path),
    };
    Ok(out.write_all(text.as_bytes())?)
}

/// Each byte's code in binary; empty if it has none. Shorter codes come first in lexicographic order.
fn code_words(lengths: &Lengths) -> Vec<String> {
    let mut words = vec![String::new(); 256];
    canonical_codes(lengths).for_each(|(byte, len, code)| {
        words[usize::from(byte)] = format!("{code:0width$b}", width = len.into())
    });
    words
}

fn symbol(byte: usize) -> String {
    match byte as u8 {
        b' ' => "space".into(),
        byte @ (b'"' | b'\'' | b'\\') => char::from(byte).into(),
        byte => byte.escape_ascii().to_string(),
    }
}

impl Analysis {
    fn bits(&self) -> [u64; 3] {
        self.codes.each_ref().map(|lengths| total_bits(&self.counts, lengths))
    }

    fn report(&self, path: &Path) -> String {
        let (order, entropy) = (codes::by_count(&self.counts), codes::entropy(&self.counts));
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
        let words = code_words(&self.codes[2]);
        for &byte in &order {
            let (count, word) = (self.counts[byte], &words[byte]);
            let bar = "#".repeat((count * BAR_WIDTH).div_ceil(self.counts[order[0]]) as usize);
            text += &format!("{:<7}{count:>13}  {bar:<30}{:>7}  {word}\n", symbol(byte), word.len());
        }
        text
    }

    fn to_json(&self, path: &Path) -> Value {
        let ([shannon_bits, fano_bits, huffman_bits], [shannon, _, huffman]) =
            (self.bits(), self.codes.each_ref().map(code_words));
        let symbols = codes::by_count(&self.counts).into_iter().map(|byte| {
            json!({
                "byte": byte, "count": self.counts[byte], "length": huffman[byte].len(), "code": huffman[byte],
                "shannon_code": shannon[byte], "shannon_fano_length": self.codes[1][byte],
            })
        });
        json!({
            "file": path.to_string_lossy(), "bytes": self.bytes, "entropy_bits_per_byte": codes::entropy(&self.counts),
            "shannon_bits": shannon_bits, "shannon_fano_bits": fano_bits, "huffman_bits": huffman_bits,
            "symbols": symbols.collect::<Value>(),
        })
    }

    /// A node is named after the bits that lead to it.
    fn tree(&self) -> String {
        let words = code_words(&self.codes[2]);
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
