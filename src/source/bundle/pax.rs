//! What the extended headers of a tar say of the next file. The `tar` crate's reader of them cannot take a value with a
//! newline, which names and attributes may have, and does not know the three ways in which GNU tar maps sparse files there.

/// What overrides or adds to a file's own header.
#[derive(Default)]
pub(super) struct Extended {
    pub name: Option<Vec<u8>>,
    pub target: Option<Vec<u8>>,
    pub stored: Option<u64>,
    pub modified: Option<u64>,
    /// A sparse file's real name. The other is made up, for programs that would unpack it wrongly.
    pub sparse_name: Option<Vec<u8>>,
    pub sparse_len: Option<u64>,
    /// Offsets and lengths in turn.
    pub sparse_map: Vec<u64>,
    /// Whether that map is at the start of the data instead.
    pub map_is_in_data: bool,
}

pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

impl Extended {
    /// Takes in records of the form `LENGTH KEY=VALUE\n`. `None` if they are not that.
    pub fn read(&mut self, mut records: &[u8]) -> Option<()> {
        self.sparse_map.clear();
        while records.first().is_some_and(|&byte| byte != 0) {
            let space = memchr::memchr(b' ', records)?;
            let len = decimal(&records[..space])? as usize;
            let record = records.split_off(..len)?.get(space + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', record)?;
            match (&record[..equals], &record[equals + 1..]) {
                (b"mtime", []) => self.modified = None,
                (_, []) => {}
                (b"path", name) => self.name = Some(name.into()),
                (b"linkpath", target) => self.target = Some(target.into()),
                (b"size", size) => self.stored = Some(decimal(size)?),
                (b"mtime", time) => self.modified = time.split(|&byte| byte == b'.').next().and_then(decimal),
                (b"GNU.sparse.name", name) => self.sparse_name = Some(name.into()),
                (b"GNU.sparse.size" | b"GNU.sparse.realsize", len) => self.sparse_len = Some(decimal(len)?),
                (b"GNU.sparse.major", major) => self.map_is_in_data = major != b"0",
                (b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map", numbers) => {
                    for number in numbers.split(|&byte| byte == b',') {
                        self.sparse_map.push(decimal(number)?);
                    }
                }
                _ => {}
            }
        }
        Some(())
    }
}
