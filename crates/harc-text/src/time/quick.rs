//! Finds the stamps of lines that follow one another, for a caller that needs them only to the second.

use harc_codec::simd::{Kernel, Portable, with_simd};

use super::find::{Layout, Locator, Place, ROOM, Shortcut};
use super::stamp::{Stamp, Zone};

/// It finds what a [`Locator`] does, but a stamp has no fraction, and may have another place in its line.
pub struct QuickLocator {
    kernel: Kernel,
    place: Place,
    /// Two, for logs whose lines start in one of two ways.
    shortcuts: [Option<Shortcut>; 2],
    /// How many stamps have been found the long way since a shortcut last served.
    misses: u32,
}

impl QuickLocator {
    pub fn new(layout: Layout) -> Self {
        Self { kernel: Kernel::chosen(), place: layout.place, shortcuts: [None; 2], misses: 0 }
    }

    /// The stamp of the [`visible`](super::visible) line that is the first `len` bytes of `text`.
    #[inline]
    pub fn stamp(&mut self, locator: &mut Locator, text: &[u8], len: usize) -> Option<Stamp> {
        self.find(locator, text, len).map(|stamp| Stamp { nanos: 0, ..stamp })
    }

    #[inline]
    fn find(&mut self, locator: &mut Locator, text: &[u8], len: usize) -> Option<Stamp> {
        let Some(room) = text.first_chunk::<ROOM>() else { return locator.stamp(&text[..len]) };
        for shortcut in self.shortcuts.iter().flatten() {
            if let Some(digits) = with_simd!(self.kernel, |simd| shortcut.read(simd, room, len)) {
                self.misses = 0;
                return Some(shortcut.stamp(digits));
            }
        }
        self.the_long_way(locator, room, &text[..len])
    }

    #[inline(never)]
    fn the_long_way(&mut self, locator: &mut Locator, room: &[u8; ROOM], line: &[u8]) -> Option<Stamp> {
        let (stamp, is_in_place) = locator.find(line)?;
        self.misses = self.misses.wrapping_add(u32::from(is_in_place));
        // Where shortcuts do not serve, ever fewer are made. The name of a region is read from its place.
        if is_in_place
            && self.misses.is_power_of_two()
            && !matches!(stamp.zone, Zone::Region { .. } | Zone::Doubtful { .. })
            && let Some(changing) = locator.reader.changing(line, &stamp)
            && let Some(shortcut) = Shortcut::learn(Portable, room, line, self.place, (stamp, changing))
        {
            self.shortcuts = [Some(shortcut), self.shortcuts[0]];
        }
        Some(stamp)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_the_locator_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for form in [
            "2024-05-01T#.123+02:00 up",
            "2024-05-01 #,5 INFO x",
            "2024-05-01 # Europe/Paris up",
            "May  1 # host sshd[7]: up",
            r#"10.0.0.1 - - [01/May/2024:# -0700] "GET / HTTP/1.1" 200 5"#,
            r#"{"level":"info","ts":"2024-05-01T#Z"}"#,
        ] {
            let mut line = || {
                form.replace('#', &format!("{:02}:{:02}:{:02}", rng.u8(..24), rng.u8(..60), rng.u8(..60)))
                    + "\n"
            };
            let mut text = String::from_iter((0..3000).map(|_| line())).into_bytes();
            let layout = Layout::learn(&text).unwrap();
            for _ in 0..1000 {
                let at = rng.usize(..text.len());
                text[at] = rng.choice(*b"0169:-. ,APZ\n").unwrap();
            }
            let (mut quick, mut own, mut at) = (QuickLocator::new(layout), Locator::new(layout), 0);
            let gist = |stamp: Stamp| (stamp.wall, stamp.zone, stamp.has_year, stamp.is_ambiguous);
            for line in text.split_inclusive(|&byte| byte == b'\n') {
                let found = quick.stamp(&mut own, &text[at..], line.len());
                assert_eq!(
                    found.map(gist),
                    Locator::new(layout).stamp(line).map(gist),
                    "{}",
                    line.escape_ascii()
                );
                at += line.len();
            }
            assert!(quick.shortcuts[0].is_some() || form.contains("Paris"), "{form}");
        }
    }
}
