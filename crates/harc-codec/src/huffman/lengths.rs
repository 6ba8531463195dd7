//! Optimal code lengths: Huffman's construction, and package-merge (Larmore and Hirschberg) under a limit.

use super::histogram::Counts;

/// The longest code in an archive.
pub const MAX_LEN: u32 = 11;

/// The code length of each byte value; 0 if it has no code.
pub type Lengths = [u8; 256];

/// The bytes that occur, rarest first.
struct Leaves {
    /// `count << 8 | byte`.
    keys: [u64; 256],
    len: usize,
}

impl Leaves {
    fn new(counts: &Counts) -> Self {
        let (mut keys, mut len) = ([0; 256], 0);
        for (group, counts) in counts.as_chunks::<8>().0.iter().enumerate() {
            if counts.iter().fold(0, |any, count| any | count) != 0 {
                for (i, &count) in counts.iter().enumerate() {
                    keys[len % 256] = count << 8 | (8 * group + i) as u64;
                    len += usize::from(count > 0);
                }
            }
        }
        keys[..len].sort_unstable();
        Self { keys, len }
    }

    /// The count of the leaf of this rank; past the last, more than any sum of counts.
    #[inline]
    fn weight(&self, rank: usize) -> u64 {
        if rank < self.len { self.keys[rank] >> 8 } else { u64::MAX }
    }

    fn byte(&self, rank: usize) -> usize {
        (self.keys[rank] & 0xff) as usize
    }

    /// Merged nodes are made in order of weight, so two queues stand in for a heap.
    fn huffman(&self) -> Lengths {
        let mut lengths = [0; 256];
        if self.len < 2 {
            lengths[self.byte(0)] = self.len as u8;
            return lengths;
        }
        let mut weights = [u64::MAX; 256];
        let (mut leaf_parent, mut node_parent) = ([0u8; 257], [0u8; 256]);
        let (mut leaf, mut node) = (0, 0);
        for made in 0..self.len - 1 {
            let mut sum = 0;
            for _ in 0..2 {
                let take_leaf = self.weight(leaf) <= weights[node];
                sum += self.weight(leaf).min(weights[node]);
                // The one not taken gets its real parent later.
                leaf_parent[leaf] = made as u8;
                node_parent[node] = made as u8;
                leaf += usize::from(take_leaf);
                node += usize::from(!take_leaf);
            }
            weights[made] = sum;
        }
        let mut depths = [0u8; 256];
        for node in (0..self.len - 2).rev() {
            depths[node] = depths[usize::from(node_parent[node])] + 1;
        }
        for rank in 0..self.len {
            lengths[self.byte(rank)] = depths[usize::from(leaf_parent[rank])] + 1;
        }
        lengths
    }

    fn package_merge(&self) -> Lengths {
        // For each depth, deepest first: how many of the first i items of its list are leaves.
        let mut leaves_among = [[0u16; 512]; MAX_LEN as usize];
        let (mut packages, mut package_count) = ([u64::MAX; 256], 0);
        let mut items = [0; 512];
        for leaves in &mut leaves_among {
            let (mut leaf, mut package) = (0, 0);
            let count = self.len + package_count;
            for i in 0..count {
                let take_leaf = self.weight(leaf) <= packages[package];
                items[i] = self.weight(leaf).min(packages[package]);
                leaf += usize::from(take_leaf);
                package += usize::from(!take_leaf);
                leaves[i + 1] = leaf as u16;
            }
            package_count = count / 2;
            for (package, pair) in packages.iter_mut().zip(items[..count].chunks_exact(2)) {
                *package = pair[0] + pair[1];
            }
        }
        let mut lengths = [0; 256];
        let mut chosen = 2 * self.len - 2;
        for leaves in leaves_among.iter().rev() {
            let leaves = usize::from(leaves[chosen]);
            (0..leaves).for_each(|rank| lengths[self.byte(rank)] += 1);
            chosen = 2 * (chosen - leaves);
        }
        lengths
    }
}

/// The lengths of an optimal prefix code. A lone byte gets length 1. Counts must sum to less than 2^56.
pub fn unlimited(counts: &Counts) -> Lengths {
    Leaves::new(counts).huffman()
}

/// The lengths of the best prefix code with no code longer than [`MAX_LEN`].
pub fn limited(counts: &Counts) -> Lengths {
    let leaves = Leaves::new(counts);
    let lengths = leaves.huffman();
    if u32::from(lengths[leaves.byte(0)]) <= MAX_LEN { lengths } else { leaves.package_merge() }
}

/// The bits that these counts take under these lengths.
pub fn total_bits(counts: &Counts, lengths: &Lengths) -> u64 {
    counts.iter().zip(lengths).map(|(&count, &len)| count * u64::from(len)).sum()
}
