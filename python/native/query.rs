//! Queries and their splits.

use harc::{
    Bundles, Condition, Encoding, Error, Fields, FileZone, Pattern, PatternOptions, RecordFormat, Run,
    Source, Split, Stamps, Syntax, Window, Workers,
};
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::doubts::Doubts;
use crate::errors::raise;
use crate::input;
use crate::interpreter::detach;
use crate::read::Selection;
use crate::records::Records;
use crate::rows::RowPattern;
use crate::texts::{self, Texts};

/// `harc._query.Filter`.
#[derive(FromPyObject)]
struct Filter {
    grep: Option<Vec<u8>>,
    ignore_case: bool,
    fixed: bool,
    since: Option<String>,
    until: Option<String>,
    time_field: Option<String>,
    time_format: Option<String>,
    time_zone: Option<String>,
    encoding: Option<String>,
    year: Option<i16>,
    #[pyo3(attribute("where"))]
    condition: Option<String>,
    input_format: Option<String>,
    extract: Vec<String>,
    extract_from: Option<String>,
    records: Option<String>,
    zone: Vec<String>,
}

#[pyclass(frozen)]
pub struct Query {
    query: harc::Query,
    rows: Option<RowPattern>,
    window: Option<Window>,
    zones: Vec<FileZone>,
    pub stamps: Stamps,
    pub doubts: Doubts,
}

/// The ends of a window, as they can be given again later.
type Ends = (Option<String>, Option<String>);

fn run(
    query: &harc::Query,
    source: Source,
    split: Option<&[u8]>,
    threads: usize,
) -> Result<harc::Selection, Error> {
    let workers = Workers::new(threads);
    match split {
        Some(split) => query.run_split(source, &Split::from_bytes(split)?, &workers),
        None => query.run(source, &workers),
    }
}

impl Query {
    fn build(filter: Filter, by_row: bool, is_merged: bool) -> Result<Self, Error> {
        let (mut query, mut rows, mut window) = (harc::Query::new().by_line(), None, None);
        if let Some(pattern) = filter.grep {
            let options = PatternOptions::new().ignore_case(filter.ignore_case).syntax(if filter.fixed {
                Syntax::Fixed
            } else {
                Syntax::Extended
            });
            query = query.matching(if by_row {
                rows.insert(RowPattern::new(&pattern, options, filter.fixed)?).in_lines.clone()
            } else {
                Pattern::any_of([pattern], options)?
            });
        }
        let says_how = [&filter.time_field, &filter.time_format, &filter.time_zone]
            .iter()
            .any(|option| option.is_some())
            || filter.year.is_some()
            || !filter.zone.is_empty();
        let stamps = filter.time_field.into_iter().fold(Stamps::new(), Stamps::field);
        let stamps = filter.time_format.into_iter().fold(stamps, Stamps::format);
        let stamps = filter
            .year
            .into_iter()
            .fold(filter.time_zone.into_iter().fold(stamps, Stamps::zone), Stamps::year);
        if filter.since.is_some() || filter.until.is_some() || is_merged {
            let asked =
                Window::with_stamps(filter.since.as_deref(), filter.until.as_deref(), stamps.clone())?;
            query = query.within(window.insert(asked).clone());
        } else if says_how {
            query = query.stamped_as(&stamps)?;
        }
        if let Some(condition) = filter.condition {
            query = query.satisfying(Condition::new(&condition)?);
        }
        let named = filter.input_format.as_deref().map(RecordFormat::named).transpose()?;
        let mut format = named.or(filter.records.map(RecordFormat::json_at));
        if !filter.extract.is_empty() {
            format = Some(
                format.unwrap_or_default().with_groups(&filter.extract, filter.extract_from.as_deref())?,
            );
        }
        query = format.into_iter().fold(query, harc::Query::records);
        let encoding = filter.encoding.as_deref().map(Encoding::named).transpose()?;
        Ok(Self {
            query: encoding.into_iter().fold(query, harc::Query::encoding),
            rows,
            window,
            zones: filter.zone.iter().map(|zone| zone.parse()).collect::<Result<_, _>>()?,
            stamps,
            doubts: Doubts::default(),
        })
    }

    /// A run of it over all the files that `openers` open, or with `inside` over the files in them.
    pub fn over(&self, openers: Vec<Py<PyAny>>, inside: bool, threads: usize) -> Run<'static> {
        let (workers, query_for) = (Workers::new(threads), self.for_source(self.query.clone()));
        let logs = texts::logs(openers, inside.then(|| Bundles::new(&workers)));
        Run::new(logs, move |log| query_for(&log.name().to_string_lossy()), &workers)
    }

    /// Gives `query` the zone and the warnings of the source with some name.
    fn for_source(&self, query: harc::Query) -> impl Fn(&str) -> Result<harc::Query, Error> + Send + use<> {
        let (doubts, zones) = (self.doubts.clone(), self.zones.clone());
        move |name| {
            let zone = zones.iter().rfind(|zone| zone.applies_to(name.as_ref()));
            zone.into_iter().try_fold(doubts.about(name, &query).of_file(name), |query, zone| {
                query.stamps_in(zone.zone())
            })
        }
    }
}

#[pymethods]
impl Query {
    /// A query that goes `by_row` is for `Selection.read_rows`.
    #[new]
    #[pyo3(signature = (filter, by_row = false, merge = false))]
    fn new(filter: Filter, by_row: bool, merge: bool) -> PyResult<Self> {
        Self::build(filter, by_row, merge).map_err(|error| raise(error, ""))
    }

    #[getter]
    fn ends(&self) -> Ends {
        self.window.as_ref().map(Window::ends).unwrap_or_default().into()
    }

    /// The ends, with the year that these inputs give them if they have none.
    fn among(&self, inputs: Bound<PyIterator>) -> PyResult<Ends> {
        let mut failure = None;
        let sources = inputs.map_while(|input| {
            input
                .and_then(|input| input::open(&input))
                .map(|(source, _)| source)
                .map_err(|error| failure = Some(error))
                .ok()
        });
        let window = self.window.clone().map(|window| window.among(sources, &Workers::new(1))).transpose();
        failure.map_or(Ok(()), Err)?;
        Ok(window.map_err(|error| raise(error, ""))?.as_ref().map(Window::ends).unwrap_or_default().into())
    }

    /// Warns if no source so far has had some field, or a line in the window. If they are only a `share` of the sources, an
    /// empty window means nothing.
    #[pyo3(signature = (share = false))]
    fn warn_if_empty(&self, py: Python, share: bool) -> PyResult<()> {
        self.doubts.conclude_fields(if share { "in one partition, " } else { "" });
        if !share {
            self.doubts.conclude_window();
        }
        self.doubts.warn(py)
    }

    /// Each split's bytes, and how much of the original it has, unless it is the whole source.
    fn splits(&self, input: &Bound<PyAny>, size: u64) -> PyResult<Vec<(Vec<u8>, Option<u64>)>> {
        let (source, name) = input::open(input)?;
        let splits = detach(input.py(), || self.for_source(self.query.clone())(&name)?.splits(source, size))
            .map_err(|error| raise(error, &name))?;
        let len = |split: &Split| split.raw_range().map(|range| range.end - range.start);
        Ok(splits.iter().map(|split| (split.to_bytes(), len(split))).collect())
    }

    fn run(&self, input: &Bound<PyAny>, split: Option<&[u8]>, threads: usize) -> PyResult<Selection> {
        Selection::start(input, self.rows.clone(), self.doubts.clone(), |source, name| {
            run(&self.for_source(self.query.clone())(name)?, source, split, threads)
        })
    }

    /// As `run`, for all the files that `openers` open. `reading` says whether to look inside bundles, and whether to merge.
    fn run_all(&self, openers: Vec<Py<PyAny>>, reading: (bool, bool), threads: usize) -> Selection {
        let texts =
            Texts::many(openers, reading, self.for_source(self.query.clone()), &Workers::new(threads));
        Selection::of(texts, None, self.doubts.clone())
    }

    /// As `records`, for the files of `run_all`.
    fn all_records(
        &self,
        openers: Vec<Py<PyAny>>,
        reading: (bool, bool),
        threads: usize,
        names: Option<Vec<String>>,
    ) -> Records {
        let fields = names.map_or_else(Fields::every, Fields::new);
        let query_for = self.for_source(self.query.clone().for_fields(&fields));
        Records::of(
            Texts::many(openers, reading, query_for, &Workers::new(threads)),
            fields,
            self.doubts.clone(),
        )
    }

    /// As `among`, for the files of `run_all` that can be read twice.
    fn among_all(&self, py: Python, openers: Vec<Py<PyAny>>, inside: bool) -> PyResult<Ends> {
        let workers = Workers::new(1);
        let sources = texts::logs(openers, inside.then(|| Bundles::new(&workers)))
            .filter_map(|log| log.another_source().ok());
        let window =
            detach(py, || self.window.clone().map(|window| window.among(sources, &workers)).transpose());
        Ok(window.map_err(|error| raise(error, ""))?.as_ref().map(Window::ends).unwrap_or_default().into())
    }

    /// The records that it selects, with these fields or with all.
    fn records(
        &self,
        input: &Bound<PyAny>,
        split: Option<&[u8]>,
        threads: usize,
        names: Option<Vec<String>>,
    ) -> PyResult<Records> {
        let fields = names.map_or_else(Fields::every, Fields::new);
        let query = self.query.clone().for_fields(&fields);
        Records::start(input, fields, self.doubts.clone(), |source, name| {
            run(&self.for_source(query)(name)?, source, split, threads)
        })
    }
}
