//! Reads the name of a file in a zip.
//!
//! A name is UTF-8, or else in the code page of the machine that wrote it, which the zip does not record. The format
//! says that this is code page 437. Japanese Windows writes Shift-JIS, where the second byte of a character may be a
//! backslash, so that is told apart before backslashes are taken as separators.

use encoding_rs::SHIFT_JIS;

/// The characters of code page 437 from byte 128 on.
const CODE_PAGE_437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                             └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";
/// No word in Latin letters has this many in a row that are not ASCII.
const OTHER_SCRIPT_RUN: usize = 4;

/// The name as Shift-JIS, if that is likelier than code page 437. An accented letter and the byte after it often make
/// a valid character too, but one that stands alone among ASCII letters.
fn as_shift_jis(name: &[u8]) -> Option<String> {
    let text = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(name)?;
    let characters = Vec::from_iter(text.chars());
    // Names in Chinese, Korean and Cyrillic code pages come out as half-width kana.
    if characters.iter().any(|character| ('\u{ff61}'..='\u{ff9f}').contains(character)) {
        return None;
    }
    let is_japanese =
        |character: &char| matches!(character, '\u{3040}'..='\u{30ff}' | '\u{4e00}'..='\u{9fff}');
    let is_word = |at: usize| {
        let neighbours = [at.wrapping_sub(1), at + 1].map(|at| characters.get(at).copied().unwrap_or('/'));
        is_japanese(&characters[at])
            && (neighbours.iter().any(is_japanese) || !neighbours.iter().any(char::is_ascii_alphabetic))
    };
    let hides_backslash = text.matches('\\').count() < memchr::memchr_iter(b'\\', name).count();
    (hides_backslash || (0..characters.len()).any(is_word)).then(|| text.into_owned())
}

fn as_code_page_437(name: &[u8]) -> Option<String> {
    if name.windows(OTHER_SCRIPT_RUN).any(|run| run.iter().all(|byte| !byte.is_ascii())) {
        return None;
    }
    let character = |&byte: &u8| match byte.checked_sub(128) {
        Some(upper) => CODE_PAGE_437.chars().nth(upper.into()),
        None => Some(byte.into()),
    };
    name.iter().map(character).collect()
}

/// A name that was written on DOS or Windows, with slashes as its separators. One in an unknown code page keeps its bytes.
pub(super) fn from_windows(name: &[u8]) -> Vec<u8> {
    let text = str::from_utf8(name).ok().map(String::from);
    if let Some(text) = text.or_else(|| as_shift_jis(name)).or_else(|| as_code_page_437(name)) {
        return text.replace('\\', "/").into_bytes();
    }
    // After a byte that is not ASCII, a backslash may be half of a character.
    let is_separator = |at: usize| name[at] == b'\\' && name[..at].last().is_none_or(u8::is_ascii);
    (0..name.len()).map(|at| if is_separator(at) { b'/' } else { name[at] }).collect()
}
