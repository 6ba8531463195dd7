//! The statistics of a [`Totals`](super::Totals): which fields they measure, and how those fields' values were written.

use harc_text::record::{Kind, Value};

use super::aggregate::{self, Aggregate, Needs, Unit};
use super::statistic::{Function, Statistic};
use crate::frame::Error;
use crate::query::warning::excerpt;

/// The start of a value is enough to show why it is no number.
const LONGEST_EXAMPLE: usize = 60;

/// How the values of one measured field were written, in all groups together.
#[derive(Clone, Debug, Default)]
pub(super) struct Spellings {
    /// Numbers without a unit, apart from zeros, which need none.
    bare: u64,
    durations: u64,
    sizes: u64,
    /// Values that are no numbers, and the start of the least of them.
    others: u64,
    example: Option<Vec<u8>>,
}

impl Spellings {
    /// Adds `value` to `aggregate` so many `times`, and notes how it is written.
    #[inline]
    pub fn measure(&mut self, needs: Needs, value: Option<Value>, times: u64, aggregate: &mut Aggregate) {
        // An empty cell is how a table leaves a value out.
        let value = value.filter(|value| value.kind != Kind::Null && !value.text.is_empty());
        let Some(Value { text, .. }) = value else { return };
        let number = if needs.numbers { aggregate::number(text) } else { None };
        match number {
            Some((number, None)) => self.bare += times * u64::from(number.digits != 0),
            Some((_, Some(Unit::Seconds))) => self.durations += times,
            Some((_, Some(Unit::Bytes))) => self.sizes += times,
            None if needs.numbers => {
                self.others += times;
                self.show(text);
            }
            None => {}
        }
        aggregate.add(needs, text, number.map(|(number, _)| number), times);
    }

    fn show(&mut self, text: &[u8]) {
        let text = &text[..text.len().min(LONGEST_EXAMPLE)];
        if self.example.as_deref().is_none_or(|example| text < example) {
            self.example = Some(text.to_vec());
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.bare += other.bare;
        self.durations += other.durations;
        self.sizes += other.sizes;
        self.others += other.others;
        other.example.iter().for_each(|example| self.show(example));
    }

    fn unit(&self) -> Option<Unit> {
        (self.durations > 0).then_some(Unit::Seconds).or((self.sizes > 0).then_some(Unit::Bytes))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Measures {
    statistics: Vec<Statistic>,
    /// The fields that they name, each once.
    pub fields: Vec<(String, Needs)>,
}

impl Default for Measures {
    fn default() -> Self {
        Self::new(vec![Statistic { text: "count".into(), function: Function::Count, field: None }])
    }
}

impl Measures {
    pub fn new(statistics: Vec<Statistic>) -> Self {
        let mut fields = Vec::<(String, Needs)>::new();
        for (name, function) in
            statistics.iter().filter_map(|statistic| Some((statistic.field.as_ref()?, statistic.function)))
        {
            let place = fields.iter().position(|(known, _)| known == name).unwrap_or(fields.len());
            fields.extend((place == fields.len()).then(|| (name.clone(), Needs::default())));
            fields[place].1.include(function);
        }
        Self { statistics, fields }
    }

    fn place(&self, statistic: &Statistic) -> Option<usize> {
        self.fields.iter().position(|(name, _)| Some(name) == statistic.field.as_ref())
    }

    pub fn names(&self) -> impl Iterator<Item = &String> + Clone {
        self.statistics.iter().map(|statistic| &statistic.text)
    }

    pub fn units(&self, spellings: &[Spellings]) -> impl Iterator<Item = Option<Unit>> {
        let unit = |statistic: &Statistic| spellings.get(self.place(statistic)?)?.unit();
        self.statistics
            .iter()
            .map(move |statistic| unit(statistic).filter(|_| statistic.function.takes_numbers()))
    }

    /// Each statistic of a group of `count` records. One that has no records has no aggregates.
    pub fn results(&self, count: u64, aggregates: &[Aggregate]) -> Vec<Option<String>> {
        let result = |statistic: &Statistic| match self.place(statistic) {
            Some(place) => aggregates.get(place).unwrap_or(&Aggregate::default()).result(statistic.function),
            None => Some(count.to_string()),
        };
        self.statistics.iter().map(result).collect()
    }

    /// What a reader must be told of the values.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if a field has both durations and sizes.
    pub fn remarks(&self, spellings: &[Spellings]) -> Result<Vec<String>, Error> {
        let mut remarks = Vec::new();
        for ((name, _), spelt) in self.fields.iter().zip(spellings) {
            let (name, Spellings { bare, durations, sizes, others, example }) =
                (excerpt(name.as_bytes()), spelt);
            if *durations > 0 && *sizes > 0 {
                return Err(Error::invalid(format_args!(
                    "the field '{name}' has both durations ({durations}) and sizes ({sizes}), which cannot be taken together"
                )));
            }
            remarks.extend(example.as_deref().map(excerpt).map(|example| match others {
                1 => format!("1 value of '{name}' is not a number and was left out: '{example}'"),
                _ => format!(
                    "{others} values of '{name}' are not numbers and were left out, such as '{example}'"
                ),
            }));
            remarks.extend(spelt.unit().filter(|_| *bare > 0).map(|unit| {
                let unit = if unit == Unit::Seconds { "seconds" } else { "bytes" };
                format!(
                    "some values of '{name}' have a unit and {bare} of them none; those were taken as {unit}"
                )
            }));
        }
        Ok(remarks)
    }
}
