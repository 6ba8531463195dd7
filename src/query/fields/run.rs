//! Plans and runs a query that asks by field.

use std::io::Seek;
use std::sync::Arc;

use super::condition::Condition;
use super::format::{RecordFormat, Structure};
use super::selector::Selector;
use super::table::Table;
use super::values::Fields;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::query::part::{self, Part};
use crate::query::plan::{Plan, Sifting};
use crate::query::sieve::Sieve;
use crate::query::text::Text;
use crate::query::warning::Warner;
use crate::query::{Query, Selection, Texts};
use crate::source::open::{Content, Depth, Direct};
use crate::source::preview::Preview;
use crate::source::{Encoding, Source};
use harc_text::record::Grammar;

/// What a query asks of records.
#[derive(Clone, Debug, Default)]
pub(in crate::query) struct Asking {
    format: RecordFormat,
    condition: Option<Condition>,
    /// The fields that will be read from what is selected.
    names: Option<Arc<[String]>>,
}

impl Query {
    fn asking(mut self, change: impl FnOnce(&mut Asking)) -> Self {
        change(self.asking.get_or_insert_default());
        self.by_line()
    }

    /// Only the records that satisfy `condition`. A record is a line with fields, or a table's row, which may be several
    /// lines; a pattern then matches it if it matches any of them, and a limit counts it once.
    ///
    /// ```
    /// use harc::{Condition, Query, Source, Workers};
    ///
    /// let log = "{\"status\":200}\nnot a record\n{\"status\":5e2}\n";
    /// let query = Query::new().satisfying(Condition::new("status >= 500")?);
    /// let mut found = Vec::new();
    /// for text in query.run(Source::from_reader(log.as_bytes()), &Workers::default())? {
    ///     text?.write_to(&mut found)?;
    /// }
    /// assert_eq!(found, b"{\"status\":5e2}\n");
    /// # Ok::<(), harc::Error>(())
    /// ```
    #[must_use]
    pub fn satisfying(self, condition: Condition) -> Self {
        self.asking(|asking| asking.condition = Some(condition))
    }

    /// Says how the text is divided into records and fields. By itself this selects nothing less, but for a table's header.
    #[must_use]
    pub fn records(self, format: RecordFormat) -> Self {
        self.asking(|asking| asking.format = format)
    }

    /// Makes what is selected fit for [`Fields::read`], and [warns](Query::on_warning) if one of `fields` occurs in no
    /// record. Without a condition or a limit, lines that are no records may be selected too, which `fields` passes over.
    #[must_use]
    pub fn for_fields(self, fields: &Fields) -> Self {
        self.asking(|asking| asking.names = Some(fields.names().into()))
    }
}

impl Asking {
    pub fn run(&self, query: &Query, engine: &Engine, mut source: Source) -> Result<Selection, Error> {
        let mut query = query.clone();
        let is_awaited = source.follow.is_some() && source.is_empty();
        query.part.take_if(|part| is_awaited && matches!(part, Part::Tail(_)));
        // A position or a window may leave out the start, which shows a table. Otherwise it is looked at in passing.
        let mut structure = None;
        if source.can_seek() && !is_awaited && (query.part.is_some() || query.window.is_some()) {
            structure = Some(self.look_ahead(&query, engine, &mut source)?);
        } else if query.part.is_some() {
            let mut feed = Content::open(engine, source, None, query.depth())?.into_feed();
            structure = Some(self.format.structure(&mut Preview::held(engine, &mut feed, is_awaited)));
            (source, query.encoding) = (feed.into_source(engine), Some(Encoding::NONE));
        }
        let mut planned = query.clone();
        if let Some(Structure::Table(_)) = structure {
            (planned.part, planned.reads_all) = (None, true);
            if let Some(Part::Tail(lines)) = query.part {
                if !source.can_seek() {
                    return Err(Error::invalid(
                        "the last rows of a table can only be selected from a file, not from a stream",
                    ));
                }
                query = query
                    .clone()
                    .lines(part::lines_so_far(engine, &mut source, query.depth())?.saturating_sub(lines)..);
            }
        }
        let is_followed = source.follow.is_some();
        let Plan::Sift(mut sifting) = planned.plan(engine, source)? else {
            unreachable!("records are lines")
        };
        let structure = structure.unwrap_or_else(|| {
            self.format.structure(&mut Preview::held(engine, &mut sifting.feed, is_followed))
        });
        Ok(self.select(&query, engine, *sifting, structure))
    }

    /// Leaves `source` at its start.
    fn look_ahead(&self, query: &Query, engine: &Engine, source: &mut Source) -> Result<Structure, Error> {
        let depth = Depth::Innermost(query.encoding);
        let direct = Direct::of(engine, source, depth, true)?;
        let structure = self.format.structure(&mut Preview::again(engine, source, direct.as_ref(), depth));
        source.rewind()?;
        Ok(structure)
    }

    /// Whether each of the records in `source` can be read without those before it.
    pub fn can_split(&self, query: &Query, engine: &Engine, source: &mut Source) -> Result<bool, Error> {
        Ok(source.can_seek() && matches!(self.look_ahead(query, engine, source)?, Structure::Lines(_)))
    }

    pub fn run_split(&self, query: &Query, engine: &Engine, sifting: Sifting) -> Selection {
        self.select(query, engine, sifting, Structure::Lines(self.format.grammar()))
    }

    fn select(&self, query: &Query, engine: &Engine, sifting: Sifting, structure: Structure) -> Selection {
        let is_limited = query.limit.is_some_and(|limit| limit < u64::MAX);
        // A limit on fields must not be used up by lines that have none.
        let counts_records = is_limited && self.names.is_some();
        let condition =
            self.condition.clone().or_else(|| Condition::all_of([""; 0]).ok().filter(|_| counts_records));
        let pattern = query.matcher.clone().map(|matcher| (matcher, query.inverted));
        let grammar = if let Structure::Lines(grammar) = &structure {
            Arc::clone(grammar)
        } else {
            Grammar::Any.into()
        };
        let (selector, warner) = (
            Arc::new(Selector::new(pattern, condition, self.names.as_deref(), grammar)),
            sifting.warner.clone(),
        );
        let way = match structure {
            Structure::Table(dialect) => {
                Way::Rows(Table::new(query, engine, sifting, dialect, Arc::clone(&selector)).into())
            }
            Structure::Lines(_) => {
                let matcher = Some(Arc::clone(&selector) as _);
                Way::Lines(
                    Sieve::new(&Query { matcher, inverted: false, ..query.clone() }, engine, sifting).into(),
                )
            }
        };
        Selection(Texts::Records(Records { way, selector, warner: Some(warner), is_limited }))
    }
}

enum Way {
    Lines(Box<Sieve>),
    Rows(Box<Table>),
}

/// The texts of a query that asks by field.
pub(in crate::query) struct Records {
    way: Way,
    selector: Arc<Selector>,
    /// `None` once the source may be left before its end. What it lacks would then depend on how far workers got.
    warner: Option<Warner>,
    is_limited: bool,
}

impl Records {
    pub fn is_ready(&self) -> bool {
        match &self.way {
            Way::Lines(sieve) => sieve.is_ready(),
            Way::Rows(table) => table.is_ready(),
        }
    }
}

impl Iterator for Records {
    type Item = Result<Text, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut next = match &mut self.way {
            Way::Lines(sieve) => sieve.next(),
            Way::Rows(table) => table.next(),
        };
        match &mut next {
            Some(Ok(text)) => {
                text.grammar.get_or_insert_with(|| Arc::clone(&self.selector.grammar));
                text.warner = self.warner.clone();
                self.warner.take_if(|_| self.is_limited);
            }
            Some(Err(error)) => drop(self.warner.take_if(|_| !error.is_cut())),
            None => self.warner.take().iter().for_each(|warner| self.selector.finish(warner)),
        }
        next
    }
}
