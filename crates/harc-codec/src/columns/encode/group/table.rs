//! Deals the variables out to their columns.

use std::ops::Range;

use super::slots::Groups;
use crate::base::bytes::scratch;
use crate::columns::encode::cut::scan::Scan;
use crate::columns::encode::intern::Span;
use crate::simd::Simd;

/// Groups with fewer values share one column, as do those beyond the most columns.
const SMALLEST_COLUMN: u32 = 24;
const MOST_COLUMNS: usize = 4096;
/// A slot with this many values may get a stream of heads to itself.
const OWN_CONTEXT_FROM: u32 = 64;
pub(crate) const MOST_CONTEXTS: usize = 64;

/// One value of a column: where its text is, and the context of the slot that it came from.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    pub start: u32,
    len_and_context: u32,
}

impl Entry {
    #[inline]
    pub fn span(self) -> Span {
        Span { start: self.start, len: self.len_and_context >> 8 }
    }

    #[inline]
    pub fn context(self) -> usize {
        usize::from(self.len_and_context as u8)
    }
}

/// Where a slot's values go.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    /// The slot's place in its template.
    pub slot: u32,
    pub column: u16,
    pub context: u8,
}

/// What a column is known by in other blocks, where it has another index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ColumnName {
    /// Column 0.
    Lines,
    /// The one that small groups share.
    #[default]
    Leftovers,
    /// The key of its largest group.
    Group(u64),
}

#[derive(Clone, Default)]
pub(crate) struct Column {
    pub name: ColumnName,
    /// The size of the group that it is named after.
    largest_group: u32,
    pub entries: Range<usize>,
    pub contexts: usize,
    /// The lines, template and route of the slot that gives it the most values.
    busiest: (u32, usize, usize),
}

/// How one template's variables are dealt out.
struct Dealing<'a> {
    routes: &'a [Route],
    variables: u32,
    predecessor: u32,
}

/// Column 0 has an entry for each line, which starts where the next variable does.
#[derive(Default)]
pub(crate) struct Table {
    pub columns: Vec<Column>,
    pub entries: Vec<Entry>,
    routes: Vec<Route>,
    /// Where each template's routes start, and where the last end.
    route_starts: Vec<u32>,
    /// For each template, the one that last came before it.
    predecessors: Vec<u32>,
    /// The column of each group that has one of its own or shares another's. The last place is for the leftovers.
    column_of: Vec<Option<usize>>,
}

impl Table {
    /// The column that now holds the values which had this name in another block.
    pub fn find(&self, groups: &Groups, name: ColumnName) -> Option<usize> {
        match name {
            ColumnName::Lines => Some(0),
            ColumnName::Leftovers => *self.column_of.last()?,
            ColumnName::Group(key) => self.column_of[groups.find(key)?],
        }
    }

    /// The routes of a template's slots, for those that are not constant.
    #[inline]
    pub fn routes(&self, template: usize) -> &[Route] {
        &self.routes[self.route_starts[template] as usize..self.route_starts[template + 1] as usize]
    }

    /// Columns that may predict `column`, likeliest first: those near it in its busiest template, and in those before that.
    pub fn neighbours(&self, column: usize, most: usize) -> Vec<usize> {
        let (_, template, place) = self.columns[column].busiest;
        let routes = self.routes(template);
        let chain = std::iter::successors(Some(template), |&template| {
            self.predecessors.get(template).map(|&id| id as usize)
        });
        let earlier = chain.skip(1).take(16).flat_map(|template| self.routes(template).iter().rev());
        let behind = Vec::from_iter(routes[..place].iter().rev().chain(earlier).take(15));
        let (before, at) =
            (|distance: usize| behind.get(distance - 1).copied(), |place: usize| routes.get(place));
        let places = [before(1), before(2), at(1), at(place + 1), before(3), at(0), at(2), before(4)];
        let mut found = Vec::new();
        for route in places.into_iter().chain((5..16).map(before)).chain((3..8).map(at)).flatten() {
            let other = route.column.into();
            if other != column && found.len() < most && !found.contains(&other) {
                found.push(other);
            }
        }
        found
    }

    /// `shared` says, for each group, whose column it shares.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, scan: &Scan, groups: &Groups, shared: &[u32]) {
        let sizes = self.route(scan, groups, shared);
        let (mut next, mut total) = (Vec::with_capacity(sizes.len()), 0);
        for (column, size) in self.columns.iter_mut().zip(sizes) {
            column.entries = total..total + size;
            next.push(total as u32);
            total += size;
        }
        let mut buffer = std::mem::take(&mut self.entries);
        let (entries, variables) = (scratch(&mut buffer, total), scan.variables());
        // All that a line needs of its template is in one place.
        let mut dealings = Vec::from_iter(scan.templates.iter().enumerate().map(|(id, template)| Dealing {
            routes: self.routes(id),
            variables: template.slots().len() as u32,
            predecessor: 0,
        }));
        let (mut of_line, mut previous) = (variables, 0);
        for (line, &template) in scan.lines.iter().enumerate() {
            let dealing = &mut dealings[template as usize];
            dealing.predecessor = std::mem::replace(&mut previous, template);
            entries[line] =
                Entry { start: of_line.first().map_or(u32::MAX, |bounds| bounds[0]), len_and_context: 0 };
            for route in dealing.routes {
                let ([start, end], at) = (of_line[route.slot as usize], &mut next[usize::from(route.column)]);
                simd.prefetch(entries.as_ptr().wrapping_add(*at as usize + 16));
                entries[*at as usize] =
                    Entry { start, len_and_context: (end - start) << 8 | u32::from(route.context) };
                *at += 1;
            }
            of_line = &of_line[dealing.variables as usize..];
        }
        self.predecessors = dealings.iter().map(|dealing| dealing.predecessor).collect();
        self.entries = buffer;
    }

    /// Makes the columns and routes, and returns each column's size.
    fn route(&mut self, scan: &Scan, groups: &Groups, shared: &[u32]) -> Vec<usize> {
        let mut merged_sizes = vec![0; shared.len()];
        shared.iter().zip(&groups.sizes).for_each(|(&root, size)| merged_sizes[root as usize] += size);
        // The last place is for the column that small groups share.
        let mut column_of = vec![None; shared.len() + 1];
        let mut context_of = vec![None; shared.len()];
        let mut sizes = vec![scan.lines.len()];
        self.columns.clear();
        self.columns.push(Column { name: ColumnName::Lines, contexts: 1, ..Column::default() });
        self.routes.clear();
        self.route_starts.clear();
        for (id, template) in scan.templates.iter().enumerate() {
            let first_route = self.routes.len();
            self.route_starts.push(first_route as u32);
            for (slot, group) in groups.of_slot[template.slots()].iter().enumerate() {
                let Some(group) = group.map(|group| group as usize) else { continue };
                let root = shared[group] as usize;
                let own = column_of[root].is_some()
                    || merged_sizes[root] >= SMALLEST_COLUMN && sizes.len() < MOST_COLUMNS;
                let index = *column_of[if own { root } else { shared.len() }].get_or_insert_with(|| {
                    self.columns.push(Column { contexts: 1, ..Column::default() });
                    sizes.push(0);
                    sizes.len() - 1
                });
                let column = &mut self.columns[index];
                if own && groups.sizes[group] > column.largest_group {
                    column.name = ColumnName::Group(groups.key(group));
                    column.largest_group = groups.sizes[group];
                }
                let mut new_context = |values: u32| {
                    let granted = values >= OWN_CONTEXT_FROM && column.contexts < MOST_CONTEXTS;
                    column.contexts += usize::from(granted);
                    granted.then_some(column.contexts as u8 - 1)
                };
                let context = new_context(template.lines).unwrap_or_else(|| {
                    *context_of[group].get_or_insert_with(|| new_context(groups.sizes[group]).unwrap_or(0))
                });
                if template.lines > column.busiest.0 {
                    column.busiest = (template.lines, id, self.routes.len() - first_route);
                }
                sizes[index] += template.lines as usize;
                self.routes.push(Route { slot: slot as u32, column: index as u16, context });
            }
        }
        self.route_starts.push(self.routes.len() as u32);
        self.column_of.clear();
        self.column_of
            .extend(shared.iter().map(|&root| column_of[root as usize]).chain([column_of[shared.len()]]));
        sizes
    }
}

/// A column's tokens are a line apart, so the one that is some way after entry `i` is fetched early.
#[inline(always)]
pub(crate) fn fetch_ahead<S: Simd>(simd: S, text: &[u8], entries: &[Entry], i: usize) {
    if let Some(entry) = entries.get(i + 24) {
        simd.prefetch(text.as_ptr().wrapping_add(entry.start as usize));
        simd.prefetch(text.as_ptr().wrapping_add(entry.start as usize + 31));
    }
}
