//! What a tar and a zip both say of a file.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::span::Span;
use super::sparse::SparseMap;
use super::unzip::Zipped;
use crate::frame::{BundleFault, Error};

pub(super) struct Entry {
    /// As [`normal`] gives it.
    pub name: Vec<u8>,
    pub kind: Kind,
}

pub(super) enum Kind {
    File(Data),
    /// Another name for an earlier file.
    HardLink(Vec<u8>),
    Symlink(Vec<u8>),
    Directory,
    Unreadable(Error),
}

/// How a file's bytes are stored.
#[derive(Clone)]
pub(super) enum Coding {
    Verbatim,
    Sparse(Arc<SparseMap>),
    Zipped(Zipped),
}

/// All that it takes to open a file.
#[derive(Clone)]
pub(super) struct Data {
    pub stored: Span,
    pub coding: Coding,
    pub modified: Option<SystemTime>,
}

impl Data {
    /// The bytes that the file has when it is unpacked.
    pub fn content(&self) -> Result<Span, Error> {
        match self.coding.clone() {
            Coding::Verbatim => Ok(self.stored.clone()),
            Coding::Sparse(map) => {
                self.stored.through(Some(map.len), move |stored| Ok(Box::new(map.expand(stored))))
            }
            Coding::Zipped(zipped) => {
                self.stored.through(zipped.len(), move |stored| Ok(Box::new(zipped.unzip(stored)?)))
            }
        }
    }
}

/// A name as unpacking gives it: without a slash at its start or end, and without steps that lead nowhere.
pub(super) fn normal(name: &[u8]) -> Vec<u8> {
    Vec::from_iter(name.split(|&byte| byte == b'/').filter(|step| !matches!(step, [] | [b'.']))).join(&b'/')
}

pub(super) fn unix_time(seconds: u64) -> Option<SystemTime> {
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
}

pub(super) fn damaged(what: impl std::fmt::Display) -> Error {
    BundleFault::Damaged(what.to_string()).into()
}
