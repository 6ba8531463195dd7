//! Compares what a pattern says of a stream without decoding it with what it finds in the text, for tests and fuzzing.

use harc_codec::block::BlockDecoder;
use harc_codec::view::{Decided, View};

use super::{Matcher, Pattern};

impl Pattern {
    /// Whether `stream`, which is a method and a body and stands for `text`, is ruled out, and whether it is counted.
    pub(crate) fn check(
        &self,
        decoder: &mut BlockDecoder,
        stream: &[u8],
        text: &[u8],
    ) -> Result<[bool; 2], String> {
        let (Some(needles), [method, body @ ..]) = (self.needles(), stream) else { return Ok([false; 2]) };
        let (method, len, mut abridged) = (*method, text.len(), Vec::new());
        let edges = View { decoder, method, body, len }.rule_out(needles);
        if let Some(edges) = edges {
            let own = needles.rule_out(text).filter(|_| self.matching(text).0.0.is_empty());
            own.filter(|own| own.open & !edges.open == 0 && own.resumes & !edges.resumes == 0)
                .ok_or(format!("it is ruled out with {edges:?}, where the text has {own:?}"))?;
        }
        let Some(decided) = self.count(View { decoder, method, body, len }, &mut abridged) else {
            return Ok([edges.is_some(), false]);
        };
        let (wanted, got) = (self.summary(text, Decided::default()), self.summary(&abridged, decided));
        if wanted != got {
            return Err(format!("the count gives {got:?}, and the text {wanted:?}"));
        }
        Ok([edges.is_some(), true])
    }

    /// The first and the last line of `text`, and the counts of those between them with `decided` added.
    fn summary<'a>(&self, text: &'a [u8], mut decided: Decided) -> ([Option<&'a [u8]>; 2], Decided) {
        let mut lines = text.split(|&byte| byte == b'\n');
        let edges = [lines.next(), lines.next_back()];
        for line in lines {
            let is_match = self.0.engines.iter().any(|engine| matches!(engine.is_match(line), Ok(true)));
            *if is_match { &mut decided.matching } else { &mut decided.others } += 1;
        }
        (edges, decided)
    }
}
