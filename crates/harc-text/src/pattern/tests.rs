use harc_codec::simd::Kernel;

use super::outline::{LONGEST, Outliner};
use super::*;
use crate::line::{Header, LineReader, words};

fn sorted(lines: &[String], most: usize) -> Sorted<usize> {
    let (mut reader, mut table) = (FormReader::default(), PatternTable::holding(most));
    for (time, line) in lines.iter().enumerate() {
        table.add(reader.of_line(line.as_bytes(), 0..line.len()), Some(time), line.as_bytes());
    }
    table.finish()
}

fn patterns(messages: &[&str]) -> Vec<String> {
    let lines = Vec::from_iter(messages.iter().map(|message| format!("2024-05-01T10:00:00Z INFO {message}")));
    let show =
        |(text, kind): (Vec<u8>, Kind<_>)| format!("{} {}", kind.count, String::from_utf8(text).unwrap());
    sorted(&lines, MOST_FORMS).patterns.into_iter().map(show).collect()
}

fn word(random: &mut fastrand::Rng) -> String {
    String::from_iter((0..8).map(|_| random.char('h'..='z')))
}

/// A line made of the pieces that headers and masks look for.
fn jumble(random: &mut fastrand::Rng) -> Vec<u8> {
    let pieces = "10:15:00~2024-05-01~May~Wed~INFO~error~E~[~]~(~)~{~}~<~>~\"~'~=~:~|~-~/~.~,~\\~ ~ ~ ~ ~\t~a~ff~x9~7~\
        1714557600~app.Db~sshd[1]:~é~用~KB~user~msg=~UTC~\x1b[~<14>1 ~://";
    let pieces = Vec::from_iter(pieces.split('~'));
    let long = "ab".repeat(random.usize(20..40));
    let len = random.usize(..60);
    (0..len)
        .flat_map(|_| pieces.get(random.usize(..=pieces.len())).copied().unwrap_or(&long).bytes())
        .collect()
}

fn plain_outline(line: &[u8]) -> Vec<u8> {
    let runs = line.chunk_by(|a, b| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric());
    let outlined = runs.map(|run| match run.iter().take_while(|byte| byte.is_ascii_digit()).count() {
        _ if run.len() >= 64 => &b"0"[..],
        10.. => b"0000000000",
        _ if run.iter().any(u8::is_ascii_digit) => b"0",
        _ => run,
    });
    outlined.flatten().copied().collect()
}

#[test]
fn every_kernel_makes_the_same_outline() {
    let mut random = fastrand::Rng::with_seed(1);
    for kernel in Kernel::available() {
        let mut outliner = Outliner::new(kernel);
        for round in 0..2000 {
            let text = jumble(&mut random).repeat(if round % 50 == 0 { 30 } else { 1 });
            let len = random.usize(..=text.len());
            let line = &text[..len.min(LONGEST)];
            assert_eq!(outliner.outline(&text, len), (&plain_outline(line)[..], line.contains(&0x1b)));
        }
    }
}

#[test]
fn any_line_is_read_and_fits_its_pattern() {
    let mut random = fastrand::Rng::with_seed(2);
    let (mut reader, mut lines, mut table) =
        (FormReader::default(), LineReader::default(), PatternTable::<u8>::default());
    let mut forms = Vec::new();
    for _ in 0..10_000 {
        let line = jumble(&mut random);
        assert!(Header::of(&line).end <= line.len() && words(&line).count() <= line.len());
        assert!(lines.read(&line).message.len() <= line.len());
        forms.push(reader.of_line(&line, 0..line.len()).to_vec());
        table.add(&forms[forms.len() - 1], None, &line);
    }
    let Sorted { patterns, by_form, .. } = table.finish();
    assert_eq!(patterns.iter().map(|(_, kind)| kind.count).sum::<u64>(), 10_000);
    for form in forms {
        let pattern = str::from_utf8(&patterns[by_form.as_ref().unwrap()[&form[..]]].0).unwrap();
        let form = str::from_utf8(&form).unwrap();
        let rest = pattern.split("<*>").try_fold(form, |rest, fixed| Some(rest.split_once(fixed)?.1));
        assert!(rest.is_some(), "{form:?} does not fit {pattern:?}");
    }
}

#[test]
fn what_is_plainly_variable_is_masked() {
    for (message, pattern) in [
        ("took 12.5ms for job-7", "took <*> for <*>"),
        ("wrote /var/log/app.log, then https://example.org/a?b=c.", "wrote <*>, then <*>."),
        (r"mail from bob@example.org to C:\Users\bob", "mail from <*> to <*>"),
        ("lease of aa:bb:0c:dd:ee:ff ends Fri Jun 17 07:07:00 2005", "lease of <*> ends <*>"),
        ("用户123登录成功", "用户<*>登录成功"),
        ("deleting 1, 2, 3 and/or more", "deleting <*> and/or more"),
    ] {
        assert_eq!(patterns(&[message]), [format!("1 {pattern}")]);
    }
}

#[test]
fn forms_are_joined_where_many_values_were_seen() {
    let filled = |template: &str, values: &str| {
        let messages = Vec::from_iter(values.split(',').map(|value| template.replace('%', value)));
        patterns(&Vec::from_iter(messages.iter().map(String::as_str)))
    };
    assert_eq!(filled("no route to % today", "oslo,rome,kyiv,bern"), ["4 no route to <*> today"]);
    assert_eq!(filled("no route to % today", "oslo,rome,kyiv").len(), 3);
    assert_eq!(filled("no route to % today", "oslo,host7"), ["2 no route to <*> today"]);
    assert_eq!(filled("session of user % ends", "ann,bob"), ["2 session of user <*> ends"]);
    assert_eq!(filled("the job has % now", "started,stopped,paused,failed,resumed").len(), 5);
    assert_eq!(filled("db=% user=% joined", "a,b,c,d"), ["4 db=<*> user=<*> joined"]);
    assert_eq!(filled("sync result=%", "ok,failed").len(), 2);
    assert_eq!(filled("freed % in all", "5 KB,7 MB,9 bytes (1 KB)"), ["3 freed <*> in all"]);
    assert_eq!(filled("peer 1.2.3.4 (%) left", ",a.example,b7"), ["3 peer <*> left"]);
}

#[test]
fn the_order_of_lines_does_not_change_the_patterns() {
    let mut random = fastrand::Rng::with_seed(3);
    let vocabulary = ["ann", "bob", "eve", "joe", "5", "x=y", "user"];
    let mut line = || Vec::from_iter((0..4).map(|_| vocabulary[random.usize(..7)])).join(" ");
    let mut lines = Vec::from_iter((0..300).map(|_| line()));
    let counts = |lines: &[String]| {
        let patterns = sorted(lines, MOST_FORMS).patterns.into_iter();
        std::collections::BTreeMap::from_iter(patterns.map(|(text, kind)| (text, kind.count)))
    };
    let expected = counts(&lines);
    assert!(expected.len() < 250);
    random.shuffle(&mut lines);
    assert_eq!(counts(&lines), expected);
}

#[test]
fn a_full_table_keeps_the_frequent_patterns_exact() {
    let mut random = fastrand::Rng::with_seed(4);
    let lines = Vec::from_iter((0..6000).map(|i| match i % 3 {
        0 => format!("{} {} {}", word(&mut random), word(&mut random), word(&mut random)),
        1 => format!("the user {} came in", word(&mut random)),
        _ => format!("took {i} ms"),
    }));
    let Sorted { patterns, others, by_form } = sorted(&lines, 200);
    let top = Vec::from_iter(patterns[..2].iter().map(|(text, kind)| (&text[..], kind.count, kind.times)));
    assert_eq!(
        top,
        [(&b"the user <*> came in"[..], 2000, Some((1, 5998))), (b"took <*> ms", 2000, Some((2, 5999)))]
    );
    assert_eq!(patterns[0].1.example, lines[1].as_bytes());
    assert!(patterns.len() <= 200 && by_form.is_none());
    assert_eq!(patterns.len() as u64 - 2 + others.unwrap().count, 2000);
}
