//! Puts the groups of a [`Totals`] in order, as the rows of a table.

use std::cmp::Reverse;

use foldhash::HashMap;
use harc_text::record::Kind;

use super::groups::Group;
use super::{Grouping, Table, Totals, value_or_null};
use crate::frame::Error;

const MOST_ROWS_OF_SERIES: usize = 1_000_000;

impl Totals {
    /// The columns are `time` if there are intervals, the fields, and the statistics, each named as it was written. A field
    /// that has the name of another column gets an underscore after it. Rows come by time, and then the most frequent first.
    /// Without fields, empty intervals between the others have a row too. A statistic of no numbers is null.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if a limit has been passed, or a measured field has both durations and sizes.
    pub fn table(&self) -> Result<Table, Error> {
        if self.grouping.names.is_empty() {
            return self.series();
        }
        let (mut table, mut groups) = (self.empty_table()?, self.groups.sorted());
        if self.top.is_some() {
            let shown =
                foldhash::HashSet::from_iter(self.combinations().into_iter().map(|groups| groups[0].values));
            groups.retain(|group| shown.contains(group.values));
        }
        groups
            .into_iter()
            .for_each(|group| self.push_row(&mut table, group.interval, Some(group), Some(group)));
        Ok(table)
    }

    /// The same columns, in the order for drawing: one combination of values after the other, the most frequent first, and
    /// for each a row in every interval from the first time to the last.
    ///
    /// # Errors
    /// As [`Totals::table`], and if that would be more than 1,000,000 rows.
    pub fn series(&self) -> Result<Table, Error> {
        let (mut table, mut combinations) = (self.empty_table()?, self.combinations());
        let starts = match &self.grouping.intervals {
            Some(intervals) => {
                intervals.filled(self.groups.iter().map(|group| group.interval).collect()).collect()
            }
            None => vec![0],
        };
        if combinations.len() > 1 && combinations.len().saturating_mul(starts.len()) > MOST_ROWS_OF_SERIES {
            return Err(Error::invalid(
                "there would be more than 1,000,000 rows; take longer intervals, or fewer groups",
            ));
        }
        // Without fields there is one combination, though no record may have it.
        if self.grouping.names.is_empty() {
            combinations.resize_with(1, Vec::new);
        }
        for groups in combinations {
            let mut counted = groups.iter().copied().peekable();
            for &start in &starts {
                self.push_row(
                    &mut table,
                    start,
                    groups.first().copied(),
                    counted.next_if(|group| group.interval == start),
                );
            }
        }
        Ok(table)
    }

    /// The groups of each combination of values that is shown, by time. The most frequent combination comes first.
    fn combinations(&self) -> Vec<Vec<Group<'_>>> {
        let mut by_values = HashMap::<&[u8], Vec<Group>>::default();
        self.groups.iter().for_each(|group| by_values.entry(group.values).or_default().push(group));
        let counted = by_values
            .into_values()
            .map(|groups| (groups.iter().map(|group| group.count).sum::<u64>(), groups));
        let mut counted = Vec::from_iter(counted);
        counted.sort_unstable_by(|(of_a, a), (of_b, b)| {
            Reverse(of_a).cmp(&Reverse(of_b)).then_with(|| a[0].texts().cmp(b[0].texts()))
        });
        counted.truncate(self.top.filter(|_| !self.grouping.names.is_empty()).unwrap_or(usize::MAX));
        counted.iter_mut().for_each(|(_, groups)| groups.sort_unstable_by_key(|group| group.interval));
        counted.into_iter().map(|(_, groups)| groups).collect()
    }

    fn empty_table(&self) -> Result<Table, Error> {
        if self.is_over_limit {
            return Err(Error::invalid("there was too much to count"));
        }
        let Grouping { names, intervals, measures, .. } = &*self.grouping;
        let time = intervals.as_ref().map(|_| "time".to_string());
        let is_taken = |name: &String| time.iter().chain(measures.names()).any(|other| other == name);
        let renamed = names.iter().map(|name| if is_taken(name) { format!("{name}_") } else { name.clone() });
        let mut table =
            Table::new(time.iter().cloned().chain(renamed).chain(measures.names().cloned()).collect());
        table.units = measures.units(&self.groups.spellings).collect();
        table.remarks = measures.remarks(&self.groups.spellings)?;
        Ok(table)
    }

    /// Adds a row with the values of `named`, and the statistics of `counted`.
    fn push_row(&self, table: &mut Table, interval: i64, named: Option<Group>, counted: Option<Group>) {
        let Grouping { intervals, measures, .. } = &*self.grouping;
        let label = intervals.as_ref().map(|intervals| intervals.label(interval));
        let results = counted.map_or_else(
            || measures.results(0, &[]),
            |group| measures.results(group.count, group.aggregates),
        );
        let time = label.as_ref().map(|label| Kind::Text.with(label.as_bytes()));
        let values = named.into_iter().flat_map(|group| group.values());
        table.push(
            time.into_iter()
                .chain(values)
                .chain(results.iter().map(|result| value_or_null(Kind::Number, result))),
        );
    }
}
