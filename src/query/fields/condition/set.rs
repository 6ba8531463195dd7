//! The operands of `=`, `!=` and `in`, sorted by kind so that a list of any length costs a binary search.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use super::operand::{Compared, Meaning, Operand, addresses, amount, is_placeholder, network};
use harc_text::record::{Decimal, Duration, Number, Size};

/// Whether a value is in a [`Set`].
pub(super) enum Membership<'a> {
    In,
    Out,
    /// It is not, but is of another kind than this operand, and may mean the same.
    Unlike(&'a Operand),
}

#[derive(Default)]
pub(super) struct Set {
    pub operands: Vec<Operand>,
    /// Of all but the numbers.
    texts: Vec<Vec<u8>>,
    /// Each after its fingerprint.
    numbers: Vec<(u64, Decimal)>,
    /// Their local spellings, each with its operand's place.
    spellings: Vec<(Vec<u8>, usize)>,
    durations: Vec<Duration>,
    sizes: Vec<Size>,
    /// None of them is inside another.
    networks: Vec<RangeInclusive<IpAddr>>,
    /// The place of one operand of each kind that there is.
    a_number: Option<usize>,
    a_duration: Option<usize>,
    a_size: Option<usize>,
    a_network: Option<usize>,
}

impl Set {
    pub fn new(operands: Vec<Operand>) -> Self {
        let mut set = Self::default();
        for (place, operand) in operands.iter().enumerate().rev() {
            match &operand.meaning {
                Meaning::Number(number) => {
                    set.numbers.push((number.as_number().fingerprint(), number.clone()));
                    set.spellings
                        .extend(operand.local_spellings().into_iter().map(|text| (text.into(), place)));
                    set.a_number = Some(place);
                    continue;
                }
                Meaning::Duration(duration) => {
                    set.durations.push(*duration);
                    set.a_duration = Some(place);
                }
                Meaning::Size(size) => {
                    set.sizes.push(*size);
                    set.a_size = Some(place);
                }
                Meaning::Network(range) => {
                    set.networks.push(range.clone());
                    set.a_network = Some(place);
                }
                Meaning::Text | Meaning::Level(_) => {}
            }
            set.texts.push(operand.text.clone());
        }
        set.texts.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        set.numbers.sort_by_key(|(fingerprint, _)| *fingerprint);
        set.spellings.sort();
        set.durations.sort();
        set.sizes.sort();
        set.networks.sort_by_key(|range| (*range.start(), std::cmp::Reverse(*range.end())));
        set.networks.dedup_by(|later, earlier| later.end() <= earlier.end());
        Self { operands, ..set }
    }

    fn has_number(&self, number: Number) -> bool {
        let fingerprint = number.fingerprint();
        let from = self.numbers.partition_point(|(other, _)| *other < fingerprint);
        let mut alike = self.numbers[from..].iter().take_while(|(other, _)| *other == fingerprint);
        alike.any(|(_, other)| other.as_number().compare(&number).is_eq())
    }

    /// An IPv4 address may be written as one of IPv6.
    fn has_address(&self, address: IpAddr) -> bool {
        [address, address.to_canonical()].iter().any(|address| {
            let next = self.networks.partition_point(|range| range.end() < address);
            self.networks.get(next).is_some_and(|range| range.contains(address))
        })
    }

    /// Whether `value`, which is no number, shows one of the numbers with a unit or in a local spelling.
    fn respells_number(&self, value: &[u8]) -> Option<usize> {
        let digits = amount(value)?;
        let spelling = self.spellings.binary_search_by(|(text, _)| text[..].cmp(digits)).ok();
        let is_plain = || Number::parse(digits).is_some_and(|number| self.has_number(number));
        spelling.map(|at| self.spellings[at].1).or(self.a_number.filter(|_| is_plain()))
    }

    /// For `!=`, which `is_negated`, any value that is no number is unlike a number.
    #[inline]
    pub fn membership(
        &self,
        Compared { text: value, trimmed }: Compared,
        is_negated: bool,
    ) -> Membership<'_> {
        if self.texts.binary_search_by(|text| (text.len(), &text[..]).cmp(&(value.len(), value))).is_ok() {
            return Membership::In;
        }
        let (value, mut unlike) = (trimmed, None);
        if self.a_number.is_some() {
            match Number::parse(value) {
                Some(number) if self.has_number(number) => return Membership::In,
                Some(_) => {}
                None if is_negated => unlike = self.a_number,
                None => unlike = self.respells_number(value),
            }
        }
        if let Some(with_unit) = self.a_duration.or(self.a_size) {
            // `None` for a kind that the value or the set does not have.
            let duration = self
                .a_duration
                .and_then(|_| Duration::parse(value))
                .map(|its| self.durations.binary_search(&its));
            match duration.or_else(|| {
                self.a_size.and_then(|_| Size::parse(value)).map(|its| self.sizes.binary_search(&its))
            }) {
                Some(Ok(_)) => return Membership::In,
                Some(Err(_)) => {}
                None => unlike = unlike.or(amount(value).map(|_| with_unit)),
            }
        }
        if self.a_network.is_some() {
            let mut addresses = addresses(value).peekable();
            if addresses.peek().is_none() && !is_placeholder(value) && network(value).is_none() {
                unlike = unlike.or(self.a_network);
            } else if addresses.any(|address| self.has_address(address)) {
                return Membership::In;
            }
        }
        unlike.map_or(Membership::Out, |place| Membership::Unlike(&self.operands[place]))
    }
}
