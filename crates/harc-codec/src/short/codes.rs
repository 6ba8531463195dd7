//! The fixed codes. They are part of the format, and never change.
//!
//! `codes.txt` has a line for each table, with a hexadecimal digit for the length of each symbol's code.
//! docs/format.md has the same lines, and says how they were fitted.

use std::sync::LazyLock;

use crate::huffman::code::{DecodeTable, EncodeTable};
use crate::huffman::lengths::Lengths;

pub(super) static ENCODE: LazyLock<Vec<EncodeTable>> =
    LazyLock::new(|| lengths().map(|lengths| EncodeTable::new(&lengths)).collect());

pub(super) static DECODE: LazyLock<Vec<DecodeTable>> = LazyLock::new(|| {
    let table = |lengths| {
        let mut table = DecodeTable::default();
        table.fill(&lengths);
        table
    };
    lengths().map(table).collect()
});

fn lengths() -> impl Iterator<Item = Lengths> {
    include_str!("codes.txt").lines().map(|line| {
        let mut lengths = [0; 256];
        for (length, digit) in lengths.iter_mut().zip(line.chars()) {
            *length = digit.to_digit(16).expect("the file has only hexadecimal digits") as u8;
        }
        lengths
    })
}
