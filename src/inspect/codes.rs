//! The two prefix codes that came before Huffman's, for comparison. A lone symbol gets one bit in each.

use harc_codec::huffman::histogram::Counts;
use harc_codec::huffman::lengths::Lengths;

/// Bits a symbol.
pub(super) fn entropy(counts: &Counts) -> f64 {
    let total = counts.iter().sum::<u64>() as f64;
    let terms = counts
        .iter()
        .filter(|&&count| count > 0)
        .map(|&count| count as f64 / total * (total / count as f64).log2());
    terms.fold(0.0, |sum, term| sum + term)
}

/// Each length is ceil(-log2 p), found in integers.
pub(super) fn shannon(counts: &Counts) -> Lengths {
    let total: u64 = counts.iter().sum();
    counts.map(
        |count| if count == 0 { 0 } else { total.div_ceil(count).next_power_of_two().ilog2().max(1) as u8 },
    )
}

/// The bytes that occur, commonest first.
pub(super) fn by_count(counts: &Counts) -> Vec<usize> {
    let mut bytes: Vec<usize> = (0..256).filter(|&byte| counts[byte] > 0).collect();
    bytes.sort_by_key(|&byte| std::cmp::Reverse(counts[byte]));
    bytes
}

/// The symbols, commonest first, are split where the halves are most nearly equal, again and again.
pub(super) fn shannon_fano(counts: &Counts) -> Lengths {
    let (bytes, mut lengths) = (by_count(counts), [0; 256]);
    let weight = |bytes: &[usize]| bytes.iter().map(|&byte| counts[byte]).sum::<u64>();
    let mut pending = vec![(&bytes[..], 0)];
    while let Some((group, depth)) = pending.pop() {
        match (1..group.len()).min_by_key(|&cut| weight(&group[..cut]).abs_diff(weight(&group[cut..]))) {
            Some(cut) => pending.extend([(&group[..cut], depth + 1), (&group[cut..], depth + 1)]),
            None => group.iter().for_each(|&byte| lengths[byte] = depth.max(1)),
        }
    }
    lengths
}

#[cfg(test)]
mod tests {
    use super::*;
    use harc_codec::huffman::lengths::{total_bits, unlimited};

    fn sizes(counts: &Counts) -> [u64; 3] {
        [shannon(counts), shannon_fano(counts), unlimited(counts)].map(|lengths| total_bits(counts, &lengths))
    }

    fn counts(first: &[u64]) -> Counts {
        std::array::from_fn(|byte| first.get(byte).copied().unwrap_or(0))
    }

    #[test]
    fn textbook_counts_give_the_textbook_sizes() {
        assert_eq!(sizes(&counts(&[35, 17, 16, 16, 16])), [265, 232, 230]);
        assert_eq!(sizes(&counts(&[4, 2, 1, 1])), [14; 3]);
        assert_eq!(entropy(&counts(&[4, 2, 1, 1])), 1.75);
        assert_eq!((sizes(&counts(&[9])), entropy(&counts(&[9]))), ([9; 3], 0.0));
        assert_eq!((sizes(&counts(&[])), entropy(&counts(&[]))), ([0; 3], 0.0));
    }

    #[test]
    fn huffman_is_within_a_bit_of_the_entropy_and_never_beaten() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..300 {
            let spread = rng.u32(1..40);
            let counts = counts(&Vec::from_iter(
                (0..rng.usize(2..=256)).map(|_| 1 + (rng.u64(..1 << spread) >> rng.u32(..spread))),
            ));
            let [shannon, fano, huffman] = sizes(&counts);
            let (entropy, mean) = (entropy(&counts), huffman as f64 / counts.iter().sum::<u64>() as f64);
            assert!(entropy <= mean + 1e-9 && mean < entropy + 1.0, "H {entropy}, L {mean}");
            assert!(huffman <= shannon && huffman <= fano);
        }
    }
}
