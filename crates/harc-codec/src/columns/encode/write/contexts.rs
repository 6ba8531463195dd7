//! Gives a slot's heads a stream of their own where they differ from the rest of the column's. The time between
//! lines, for one, depends on the message.

use crate::base::bytes::scratch;
use crate::base::entropy::{self, BIT};
use crate::base::fraction::Fraction;
use crate::columns::encode::group::table::{Entry, MOST_CONTEXTS};

/// What another stream costs before its symbols, in bits.
const STREAM_BITS: u64 = 96;

/// LZ and gaps may take a stream this far below its entropy.
const HOPE: Fraction = Fraction::new(1, 2);

/// For each context, which of the column's fields has its heads.
pub(crate) type Fields = [u8; MOST_CONTEXTS];

#[derive(Default)]
pub(crate) struct Splitter {
    counts: Vec<u32>,
    heads: Vec<u8>,
}

impl Splitter {
    /// The fields and their heads, if that has a chance of taking less than `to_beat` bytes, and promises
    /// `least_gain` bits a head.
    pub fn split(
        &mut self,
        heads: &[u8],
        entries: &[Entry],
        contexts: usize,
        to_beat: usize,
        least_gain: Fraction,
    ) -> Option<(Fields, Vec<&[u8]>)> {
        let counts = scratch(&mut self.counts, 256 * contexts).as_chunks_mut::<256>().0;
        counts.fill([0; 256]);
        heads.iter().zip(entries).for_each(|(&head, entry)| counts[entry.context()][usize::from(head)] += 1);
        // Each context, largest first, joins the field that it disturbs least, or starts one.
        let mut order: Vec<(u32, usize)> = counts.iter().map(|counts| counts.iter().sum()).zip(0..).collect();
        order.sort_unstable_by(|a, b| b.cmp(a));
        let mut fields = [0; MOST_CONTEXTS];
        let mut clusters: Vec<Cluster> = Vec::new();
        let mut present = Vec::new();
        for (len, context) in order.into_iter().filter(|&(len, _)| len > 0) {
            present.clear();
            present.extend(
                counts[context]
                    .iter()
                    .enumerate()
                    .filter(|(_, count)| **count > 0)
                    .map(|(head, &count)| (head, count)),
            );
            let alone = Cluster::EMPTY.cost_of_adding(&present, len) + STREAM_BITS * u64::from(BIT);
            let costs = clusters.iter().map(|cluster| cluster.cost_of_adding(&present, len));
            let field = costs.chain([alone]).zip(0..).min().map_or(0, |(_, field)| field);
            if field == clusters.len() {
                clusters.push(Cluster::EMPTY);
            }
            clusters[field].len += len;
            present.iter().for_each(|&(head, count)| clusters[field].counts[head] += count);
            fields[context] = field as u8;
        }
        let bits: u64 = clusters
            .iter()
            .map(|cluster| entropy::of_counts(&cluster.counts) / u64::from(BIT) + STREAM_BITS)
            .sum();
        let together: [u32; 256] =
            std::array::from_fn(|head| clusters.iter().map(|cluster| cluster.counts[head]).sum());
        let gain = (entropy::of_counts(&together) / u64::from(BIT) + STREAM_BITS).saturating_sub(bits);
        if Fraction::new(gain as usize, heads.len()) < least_gain
            || bits as usize / 8 > to_beat + HOPE.of(to_beat)
        {
            return None;
        }
        let (mut next, mut total) = ([0; MOST_CONTEXTS], 0);
        for (start, cluster) in next.iter_mut().zip(&clusters) {
            (*start, total) = (total, total + cluster.len as usize);
        }
        let dealt = scratch(&mut self.heads, heads.len());
        for (&head, entry) in heads.iter().zip(entries) {
            let at = &mut next[usize::from(fields[entry.context() % MOST_CONTEXTS]) % MOST_CONTEXTS];
            dealt[*at] = head;
            *at += 1;
        }
        Some((
            fields,
            next.iter()
                .zip(&clusters)
                .map(|(&end, cluster)| &dealt[end - cluster.len as usize..end])
                .collect(),
        ))
    }
}

struct Cluster {
    counts: [u32; 256],
    len: u32,
}

impl Cluster {
    const EMPTY: Self = Self { counts: [0; 256], len: 0 };

    /// How much the entropy and the table grow with these heads and their counts.
    fn cost_of_adding(&self, present: &[(usize, u32)], len: u32) -> u64 {
        let growth = |old: u32, more: u32| entropy::weighted(old + more) - entropy::weighted(old);
        let new_symbols = present.iter().filter(|&&(head, _)| self.counts[head] == 0).count() as u64;
        let concentration: u64 = present.iter().map(|&(head, count)| growth(self.counts[head], count)).sum();
        growth(self.len, len).saturating_sub(concentration) + 5 * new_symbols * u64::from(BIT)
    }
}
