//! The rule itself, on random folders and commands: every content still exists somewhere, unless plain `-f` named
//! its file as the output.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::Dir;

const FOLDERS: u64 = 250;
/// Few names, so that outputs clash.
const STEMS: [&str; 4] = ["a", "a", "a.tar", "sub/a"];
const SUFFIXES: [&str; 14] = [
    "",
    "",
    ".harc",
    ".harc",
    ".harc",
    ".gz",
    ".gz",
    ".zst",
    ".xz",
    ".bz2",
    ".tgz",
    ".harc.harc",
    ".gz.harc",
    ".harc.gz",
];
const MODES: [&str; 7] =
    ["", "-d", "--recover", "--recompress", "--recompress", "--recompress -1", "--recompress -9"];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn pack(suffix: &str, bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    match suffix {
        "harc" => packed.write_all(&harc::compress(bytes)).map(|()| 0),
        "gz" | "tgz" => flate2::read::GzEncoder::new(bytes, Default::default()).read_to_end(&mut packed),
        "zst" => zstd::stream::read::Encoder::new(bytes, 1).unwrap().read_to_end(&mut packed),
        "xz" => liblzma::read::XzEncoder::new(bytes, 0).read_to_end(&mut packed),
        "bz2" => bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut packed),
        _ => packed.write_all(bytes).map(|()| 0),
    }
    .unwrap();
    packed
}

/// What is left when every sound layer is taken off by the format's own library. A damaged file is its own content,
/// since more might be saved from it.
fn content(bytes: Vec<u8>) -> Vec<u8> {
    let mut inner = Vec::new();
    let sound = match &bytes[..] {
        all @ [0x1f, ..] => flate2::read::MultiGzDecoder::new(all).read_to_end(&mut inner).is_ok(),
        all @ [0x28, ..] => zstd::stream::copy_decode(all, &mut inner).is_ok(),
        all @ [0xfd, ..] => liblzma::read::XzDecoder::new_multi_decoder(all).read_to_end(&mut inner).is_ok(),
        all @ [b'B', ..] => bzip2::read::MultiBzDecoder::new(all).read_to_end(&mut inner).is_ok(),
        all => harc::Decoder::new(all).read_to_end(&mut inner).is_ok(),
    };
    if sound { content(inner) } else { bytes }
}

/// A file of three members, mostly in the format of its name and mostly sound.
fn random_file(rng: &mut Rng, name: &str) -> Vec<u8> {
    let layers = if rng.u8(..8) == 0 { pick(rng, &SUFFIXES) } else { name };
    let (inner, outer) = layers.rsplit_once('.').unwrap_or_default();
    // Some files have the same text, as after a run that was interrupted.
    let text = format!("text {}\n", if rng.u8(..3) == 0 { 0 } else { rng.u64(..) }).repeat(3);
    let text = inner.split('.').fold(text.into_bytes(), |bytes, suffix| pack(suffix, &bytes));
    let members = Vec::from_iter(text.chunks(text.len().div_ceil(3)).map(|part| pack(outer, part)));
    let mut bytes = members.concat();
    let at = rng.usize(..bytes.len());
    match rng.u8(..20) {
        0 => bytes.truncate(at),
        1 => bytes[at] ^= 1 << rng.u8(..8),
        2 => bytes.extend(format!("junk {at}\n").bytes()),
        3 => bytes[..4].fill(0),
        // Between the members of harc and xz, zeros are padding.
        4 if matches!(outer, "gz" | "tgz" | "zst" | "bz2") => {
            bytes[members[0].len()..][..members[1].len()].fill(0)
        }
        _ => {}
    }
    bytes
}

/// Fills `folder`, and returns the names in it.
fn random_folder(rng: &mut Rng, folder: &Path) -> Vec<String> {
    fs::create_dir_all(folder.join("sub")).unwrap();
    let mut names = vec![String::from("blob")];
    fs::write(folder.join("blob"), b"\x50\x2a\x4d\x18\x04\0\0\0data").unwrap();
    for _ in 0..rng.usize(3..12) {
        let name = [pick(rng, &STEMS), pick(rng, &SUFFIXES)].concat();
        if names.contains(&name) {
            continue;
        }
        let (path, other) = (folder.join(&name), folder.join(&names[rng.usize(..names.len())]));
        match rng.u8(..10) {
            // Under an archive's name the blob would be an empty zstd file.
            0 if !other.ends_with("blob") => std::os::unix::fs::symlink(other, path),
            1 if !other.ends_with("blob") => fs::hard_link(other, path),
            _ => fs::write(path, random_file(rng, &name)),
        }
        .unwrap();
        names.push(name);
    }
    names
}

/// Each name in the folder, and the content of those that are regular files.
fn survey(folder: &Path) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let entries = [folder, &folder.join("sub")].map(|folder| fs::read_dir(folder).unwrap());
    let of = |entry: fs::DirEntry| {
        let bytes = entry.file_type().unwrap().is_file().then(|| fs::read(entry.path()).unwrap());
        (entry.path(), bytes.map(content))
    };
    entries.into_iter().flatten().map(Result::unwrap).map(of).collect()
}

struct Run {
    flags: String,
    output: Option<String>,
    /// None for `-r .`
    files: Vec<String>,
}

impl Run {
    fn random(rng: &mut Rng, names: &[String]) -> Self {
        let flags =
            [&MODES[..], &["", "-f"], &["", "--rm", "--rm", "--rm"], &["-j1", "-j2"], &["", "", "--verify"]];
        let flags = flags.map(|choices| pick(rng, choices)).join(" ");
        let (count, has_output) = [(0, false), (0, false), (1, true), (2, false), (5, false)][rng.usize(..5)];
        let mut name = || names[rng.usize(..names.len())].clone();
        Self { flags, output: has_output.then(&mut name), files: (0..count).map(|_| name()).collect() }
    }

    fn words(&self) -> String {
        let files = if self.files.is_empty() { "-r .".into() } else { self.files.join(" ") };
        format!(
            "{} {} {files}",
            self.flags,
            self.output.as_ref().map_or(String::new(), |name| format!("-o {name}"))
        )
    }

    /// The files that `-f` lets it overwrite, in a folder that holds `present`.
    fn overwrites(&self, folder: &Path, present: Vec<PathBuf>) -> Vec<PathBuf> {
        let has = |flag| self.flags.split(' ').any(|word| word == flag);
        let inputs = if self.files.is_empty() {
            present
        } else {
            self.files.iter().map(|name| folder.join(name)).collect()
        };
        let output = self.output.iter().filter_map(|name| folder.join(name).canonicalize().ok());
        match () {
            _ if !has("-f") => Vec::new(),
            _ if has("--recompress") => output
                .filter(|path| fs::read(path).is_ok_and(|bytes| content(bytes.clone()) == bytes))
                .collect(),
            _ if self.output.is_some() => output.collect(),
            _ if has("-d") || has("--recover") => {
                inputs.iter().filter_map(|path| Some(path.to_str()?.strip_suffix(".harc")?.into())).collect()
            }
            _ => inputs.iter().map(|path| path.with_added_extension("harc")).collect(),
        }
    }
}

#[test]
fn no_command_loses_a_content() {
    let (dir, mut removed) = (Dir::new(), 0);
    for seed in 0..FOLDERS {
        let (rng, folder) =
            (&mut Rng::with_seed(seed), dir.root.path().canonicalize().unwrap().join(seed.to_string()));
        let names = random_folder(rng, &folder);
        let runs = [Run::random(rng, &names), Run::random(rng, &names)];
        for run in [&runs[0], &runs[0], &runs[1]] {
            let before = survey(&folder);
            let forfeit = run.overwrites(&folder, before.keys().cloned().collect());
            let mut harc = dir.command(env!("CARGO_BIN_EXE_harc"));
            let output = harc.current_dir(&folder).args(run.words().split_whitespace()).output().unwrap();
            let after = survey(&folder);
            let case = || {
                format!(
                    "seed {seed}: harc {}: {output:?}\n{:?}\n{:?}",
                    run.words(),
                    before.keys(),
                    after.keys()
                )
            };
            let left = BTreeSet::from_iter(after.values().flatten());
            for (path, bytes) in &before {
                let is_lost = bytes.as_ref().is_some_and(|bytes| !bytes.is_empty() && !left.contains(bytes));
                assert!(!is_lost || forfeit.contains(path), "{} is lost: {}", path.display(), case());
            }
            assert!(matches!(output.status.code(), Some(0..=2)), "{}", case());
            assert!(after.keys().all(|path| !path.to_string_lossy().contains("harc-")), "{}", case());
            removed += before.keys().filter(|path| !after.contains_key(*path)).count() as u64;
        }
        fs::remove_dir_all(folder).unwrap();
    }
    assert!(removed > FOLDERS, "only {removed} files were removed, which shows little");
}
