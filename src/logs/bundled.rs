//! Gives the files of a tar or zip as logs.

use std::ffi::OsStr;
use std::io::{Seek, SeekFrom};
use std::iter::once;
use std::path::Path;
use std::sync::Arc;

use super::log::Log;
use crate::frame::{BundleFault, Error, Format};
use crate::source::Source;
use crate::source::bundle::{Bundles, Choice, Member};

/// The least that a tar has, which is one header.
const SHORTEST_TAR: u64 = 512;

/// Which bundles [`Bundles::logs`] looks into. Any other is one log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entering {
    /// Tars and zips.
    All,
    /// Zips, in any compression.
    Zips,
    /// Zips, but one that is compressed only if its name says that it is a zip.
    PlainZips,
}

impl Entering {
    /// Whether a file of this name may be entered.
    pub fn may_enter(self, path: &Path) -> bool {
        match Format::of_name(path) {
            _ if self == Self::All => true,
            Format::Plain => false,
            format => format == Format::Zip || self.may_enter(&path.with_extension("")),
        }
    }
}

/// A tar that is cut within its first name has only its own name to tell it.
fn is_stub(path: &Path, source: &mut Source) -> Result<bool, Error> {
    if !path
        .extension()
        .is_some_and(|suffix| suffix == "tar" || cfg!(windows) && suffix.eq_ignore_ascii_case("tar"))
    {
        return Ok(false);
    }
    let len = source.seek(SeekFrom::End(0))?;
    source.rewind()?;
    Ok(len < SHORTEST_TAR && source.format().is_ok_and(|format| format == Format::Plain))
}

fn of_member(member: Member, name: &Path, label: &OsStr, is_stream: bool) -> Log {
    let (mut full, depth) = (label.to_owned(), member.names().len());
    member.names().iter().for_each(|inner| full.extend(["{".as_ref(), inner.as_os_str()]));
    full.push("}".repeat(depth));
    let name = if depth > 0 { full.into() } else { name.to_owned() };
    let log = Log { is_in_bundle: depth > 0, is_stream, modified: member.modified(), ..Log::named(name) };
    match member.can_reopen() {
        true => Log { reopen: Some(Arc::new(move || member.open())), ..log },
        false => Log { ready: Some(member.open()), is_fleeting: depth > 0, ..log },
    }
}

impl Bundles {
    /// The logs in `log` if it is a bundle to enter, and otherwise `log` itself. Their names start with `label`.
    ///
    /// `own` is what has been [chosen](Bundles::choosing) for `log` by its own name, if anything has: a bundle that is taken
    /// gives all of its files that are not skipped, and a log that is wanted only as a bundle gives nothing if it is none.
    pub fn logs(
        &self,
        mut log: Log,
        label: &OsStr,
        entering: Entering,
        own: Option<Choice>,
    ) -> Box<dyn Iterator<Item = Log> + Send> {
        let mut source = match log.ready.take() {
            Some(Ok(source)) => source,
            ready => return Box::new(once(Log { ready, ..log })),
        };
        let is_entered = match entering {
            Entering::All if log.reopen.is_some() => is_stub(&log.name, &mut source)
                .and_then(|is_stub| if is_stub { Err(BundleFault::Cut.into()) } else { Ok(true) }),
            _ if entering.may_enter(&log.name) => Ok(true),
            Entering::PlainZips => Ok(source.format().is_ok_and(|format| format == Format::Zip)),
            _ => self.is_zip(&mut source),
        };
        match is_entered {
            Ok(true) => {}
            Ok(false) => return Box::new(once(Log { ready: Some(Ok(source)), ..log })),
            Err(error) => return Box::new(once(Log::new(log.name, Err(error)))),
        }
        let Log { name, reopen, is_stream, .. } = log;
        let members = match reopen {
            Some(open) => self.files_reopening(move || open()),
            None => self.files(source),
        };
        let members = match own {
            Some(Choice::Take) => members.whole(),
            Some(_) => members.only_if_bundle(&name),
            None => members,
        };
        let label = label.to_owned();
        Box::new(members.map(move |member| of_member(member, &name, &label, is_stream)))
    }
}
