//! Turns the links of a bundle into the files that they lead to, as unpacking it would.

use std::collections::BTreeMap;

use super::entry::{Coding, Data, Entry, Kind};
use crate::frame::{BundleFault, Error};

/// The memory that the names of one bundle may take, which is enough for some 300,000. A link to a later file is an error.
const MOST_REMEMBERED: usize = 64 << 20;
/// What one name costs besides its bytes.
const NODE: usize = 160;
/// As many symbolic links as Linux follows in one path.
const MOST_FOLLOWED: usize = 40;

enum Node {
    File(Data),
    Symlink(Vec<u8>),
    Directory,
    Unreadable,
}

/// A name that is reached through a symbolic link.
struct Alias {
    shown: Vec<u8>,
    real: Vec<u8>,
    /// The real names of the links on the way.
    through: Vec<Vec<u8>>,
}

/// A file's name and data, or the error of one file, or with no name that of the bundle.
pub(super) type Found = (Option<Vec<u8>>, Result<Data, Error>);

pub(super) struct Linked {
    entries: Box<dyn Iterator<Item = Result<Entry, Error>> + Send>,
    nodes: BTreeMap<Vec<u8>, Node>,
    remembered: usize,
    follows_symlinks: bool,
    /// `None` until all entries are known, since a symbolic link may lead to a later one. The next is last.
    aliases: Option<Vec<Alias>>,
}

/// What the names under a directory start with.
fn prefix(directory: &[u8]) -> Vec<u8> {
    if directory.is_empty() { Vec::new() } else { [directory, b"/"].concat() }
}

impl Linked {
    pub fn new(
        entries: impl Iterator<Item = Result<Entry, Error>> + Send + 'static,
        follows_symlinks: bool,
    ) -> Self {
        Self {
            entries: Box::new(entries.fuse()),
            nodes: BTreeMap::new(),
            remembered: 0,
            follows_symlinks,
            aliases: None,
        }
    }

    /// `None` for a directory, and for a symbolic link, which is left for later.
    fn enter(&mut self, Entry { name, kind }: Entry) -> Option<Found> {
        let kind = match kind {
            Kind::HardLink(target) => match self.nodes.get(&target) {
                Some(Node::File(data)) => Kind::File(data.clone()),
                Some(Node::Symlink(target)) => Kind::Symlink(target.clone()),
                _ => Kind::HardLink(target),
            },
            kind => kind,
        };
        let (node, extra, data) = match kind {
            Kind::File(data) => {
                let map = if let Coding::Sparse(map) = &data.coding { map.memory() } else { 0 };
                (Node::File(data.clone()), map, Some(Ok(data)))
            }
            Kind::Symlink(target) => {
                let len = target.len();
                (Node::Symlink(target), len, None)
            }
            Kind::Directory
                if self.follows_symlinks && self.remembered + NODE + name.len() <= MOST_REMEMBERED =>
            {
                (Node::Directory, 0, None)
            }
            Kind::Directory => return None,
            Kind::HardLink(_) => (Node::Unreadable, 0, Some(Err(BundleFault::BrokenLink.into()))),
            Kind::Unreadable(error) => (Node::Unreadable, 0, Some(Err(error))),
        };
        self.remembered += NODE + name.len() + extra;
        if self.remembered <= MOST_REMEMBERED {
            self.nodes.insert(name.clone(), node);
            return Some((Some(name), data?));
        }
        self.nodes.remove(&name);
        Some((
            Some(name),
            data.or_else(|| self.follows_symlinks.then(|| Err(BundleFault::BrokenLink.into())))?,
        ))
    }

    /// The name without symbolic links. `None` if they lead out of the bundle or go round.
    fn resolve(&self, name: &[u8]) -> Option<Vec<u8>> {
        let backwards = |name| <[u8]>::rsplit(name, |&byte| byte == b'/');
        let (mut steps, mut real, mut followed) = (Vec::from_iter(backwards(name)), Vec::<&[u8]>::new(), 0);
        while let Some(step) = steps.pop() {
            match step {
                b"" | b"." => {}
                b".." => _ = real.pop()?,
                _ => {
                    real.push(step);
                    if let Some(Node::Symlink(target)) = self.nodes.get(&real.join(&b'/')) {
                        followed += 1;
                        (followed <= MOST_FOLLOWED && !target.starts_with(b"/")).then(|| real.pop())?;
                        steps.extend(backwards(target));
                    }
                }
            }
        }
        Some(real.join(&b'/'))
    }

    /// The file that `alias` leads to. For a directory, what is under it is added to `aliases` instead.
    fn follow(&self, Alias { shown, real, mut through }: Alias, aliases: &mut Vec<Alias>) -> Option<Found> {
        let broken = |shown| Some((Some(shown), Err(BundleFault::BrokenLink.into())));
        let Some(target) = self.resolve(&real) else { return broken(shown) };
        if let Some(Node::File(data)) = self.nodes.get(&target) {
            return Some((Some(shown), Ok(data.clone())));
        }
        let directory = prefix(&target);
        through.push(real);
        if through.iter().any(|link| link.starts_with(&directory)) {
            return None;
        }
        let under =
            self.nodes.range(directory.clone()..).take_while(|(name, _)| name.starts_with(&directory));
        let exists =
            matches!(self.nodes.get(&target), Some(Node::Directory)) || under.clone().next().is_some();
        let under = under.filter(|(_, node)| !matches!(node, Node::Directory));
        let under = Vec::from_iter(under.map(|(name, _)| Alias {
            shown: [&shown[..], b"/", &name[directory.len()..]].concat(),
            real: name.clone(),
            through: through.clone(),
        }));
        if !exists || through.len() > MOST_FOLLOWED {
            return broken(shown);
        }
        aliases.extend(under.into_iter().rev());
        None
    }
}

impl Iterator for Linked {
    type Item = Found;

    fn next(&mut self) -> Option<Found> {
        while let Some(entry) = self.entries.next() {
            if let Some(found) =
                entry.map_or_else(|error| Some((None, Err(error))), |entry| self.enter(entry))
            {
                return Some(found);
            }
        }
        if !self.follows_symlinks {
            return None;
        }
        let mut aliases = self.aliases.take().unwrap_or_else(|| {
            let links = self.nodes.iter().rev().filter(|(_, node)| matches!(node, Node::Symlink(_)));
            links
                .map(|(name, _)| Alias { shown: name.clone(), real: name.clone(), through: Vec::new() })
                .collect()
        });
        let mut found = None;
        while found.is_none()
            && let Some(alias) = aliases.pop()
        {
            found = self.follow(alias, &mut aliases);
        }
        self.aliases = Some(aliases);
        found
    }
}
