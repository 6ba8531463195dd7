//! What patterns mean: brackets, raw bytes, words, lazy repeats and long lists.

use fastrand::Rng;
use harc::{Pattern, PatternOptions, Syntax};

use super::{agrees, sample};
use crate::{Dir, frames};

const LOCALES: [&str; 2] = ["C", "C.UTF-8"];

fn with_text(text: &[u8]) -> Option<Dir> {
    let dir = sample()?;
    dir.write("plain/text", text);
    dir.write("packed/text", &frames::in_blocks(text.chunks(61)));
    Some(dir)
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

/// What `-o` shows of `line`, with spaces between the matches.
fn found(pattern: &str, options: PatternOptions, line: &[u8]) -> String {
    let pattern = Pattern::any_of([pattern], options).unwrap_or_else(|error| panic!("{error}"));
    let matches = Vec::from_iter(pattern.find_all(line).unwrap().into_iter().map(|range| &line[range]));
    String::from_utf8_lossy(&matches.join(&b' ')).into()
}

#[test]
fn listed_brackets_agree_with_grep() {
    let text =
        b"cafe\ncaf\xe9\ncaf\xe8\ncaf\xc3\xa9\ncafx\n\xc3\xa9\xff\na\n.\n:\n1\n&\n\\\n-\na]\n[a]\nC:\\x\n";
    let Some(dir) = with_text(text) else { return };
    for pattern in [
        r"caf[^\xe9]",
        r"caf[\xe9\xe8]",
        r"caf[a-\xef]",
        r"caf\\\xe9",
        "[é].$",
        "[[:digits:]]",
        "[:digit:]",
        "[^:digit:]",
        "[::]",
        "[:a-z:]",
        "[:[:digit:]:]",
        "[[.a.]]",
        "[[=a=]]",
        "[[.a.]-c]",
        "[[.hyphen.]]",
        "[[:alpha]]",
        "[a-[:digit:]]",
        "[a&&b]",
        "[a~~a]",
        "[a[b]]",
        "[[]a[]]",
        "[+--]",
        "[--a]",
        "[a--]",
        r"[\\]",
        r"[^\\]*\\\\[a-z]",
    ] {
        for locale in LOCALES {
            for syntax in ["", "-G"] {
                agrees(&dir, locale, &format!("{syntax} -n -e $'{pattern}' text"));
            }
        }
    }
}

/// The text of a bracket expression for bash's `$' '`, which may be wrong. Members that extended syntax reads in its
/// own way are left to `basic`, and ranges of other characters than ASCII to `bytes`, as grep refuses them otherwise.
fn random_brackets(rng: &mut Rng, basic: bool, bytes: bool) -> String {
    let mut members = Vec::from_iter(
        r"a b B z 1 é É \xe9 \xe8 \xff . : ^ $ * & ~ | a-c 0-9 A-C ,-. [x [:alpha:] [:digit:] [:upper:] [:punct:]
          [:space:] [:alnum:] [.a.] [.-.] [.].] [=b=] [.a.]-c [:digits:] [.ab.] 9-0"
            .split_whitespace(),
    );
    members.extend([r"\\", r"\\w", "a-c-e", "[:word:]"].into_iter().filter(|_| basic));
    members.extend([r"\xe0-\xef", r"~-\xe8"].into_iter().filter(|_| bytes));
    let inside = String::from_iter((0..rng.usize(1..4)).map(|_| pick(rng, &members)));
    let [negation, first, last] =
        [["", "", "", "^", "^"], ["", "", "", "]", "-b"], ["", "", "", "", "-"]].map(|some| pick(rng, &some));
    format!("[{negation}{first}{inside}{last}]")
}

#[test]
fn random_brackets_and_raw_bytes_in_both_syntaxes_and_locales() {
    let mut rng = Rng::with_seed(3);
    let mut pieces = Vec::from_iter(b"aabBcCzx1 .:^$*&~|,-[]\\\xe9\xe8\xff\n\n\n\n\n\n\n\n".chunks(1));
    pieces.extend(["é", "É"].map(str::as_bytes));
    let text = Vec::from_iter((0..600).map(|_| pick(&mut rng, &pieces))).concat();
    let Some(dir) = with_text(&text) else { return };
    for _ in 0..400 {
        let (basic, locale) = (rng.bool(), pick(&mut rng, &LOCALES));
        let mut pattern = random_brackets(&mut rng, basic, locale == "C");
        pattern += pick(&mut rng, &["", "", "", "*a", ".", "é", "$"]);
        match rng.u8(..6) {
            0 => pattern += &random_brackets(&mut rng, basic, locale == "C"),
            1 if locale == "C" => pattern += r"\xe9",
            2 => pattern = if basic { format!(r"\\({pattern}\\)\\1") } else { format!(r"({pattern})\\1") },
            _ => {}
        }
        let flags = pick(&mut rng, &["", "-i", "-x", "-v", "-ob"]);
        // PCRE2 does not look for the longest match.
        let flags = if pattern.contains(r"\\1") && pattern.contains("*a") { "" } else { flags };
        agrees(&dir, locale, &format!("{} -n {flags} -e $'{pattern}' text", if basic { "-G" } else { "" }));
    }
}

#[test]
fn the_additions_of_extended_syntax_hold_beside_anything_that_grep_allows() {
    for (pattern, line, expected) in [
        (r#"".*?""#, r#""a" b "c""#, r#""a" "c""#),
        (r"a+?|b{2,3}?", "aabbb", "a a bb"),
        (r"(?U)<.+>", "<a><b>", "<a> <b>"),
        (r"(.)\1.*?b", "aabb", "aab"),
        (r"\[[^\]]*\]", "[a] [b]", "[a] [b]"),
        (r"[\]\[]+|[\][]x", "a[]b", "[]"),
        (r"[\d.]+|[\w-]+", "1.2 a-b", "1.2 a-b"),
        (r"[\w-.]+", "a-b.c d", "a-b.c d"),
        (r"[\x41-\x43\t]+", "AB\tCD", "AB\tC"),
        (r"[a-z&&[^aeiou]]+", "strength", "str ngth"),
        (r"[\w--\d]+|[0-9--4]", "ab145", "ab 1 5"),
        (r"[[:^alpha:]][[:word:]]", "a-_", "-_"),
        (r"\p{Greek}+|[\p{Cyrillic}_]+", "aβγ д_", "βγ д_"),
        (r"a(?i)b|(?-i:c)D", "aB AB cd Cd", "aB cd"),
        (r"(?x) a \  [b c] + ", "a bc", "a bc"),
        (r"(?P<one>a)(?<two>b)\2", "abb", "abb"),
        (r"\Aa|\b{start}b|c\z|\u00e9", "aab b é cc", "a b é c"),
        ("é+", "éé", "éé"),
    ] {
        for unicode in [false, true] {
            // Each of these is sound to grep alone.
            for other in ["", r#"{"never|"#, "never)|", r"\yes|", "never{,1}x|"] {
                let options = PatternOptions::new().unicode(unicode);
                assert_eq!(
                    found(&format!("{other}{pattern}"), options, line.as_bytes()),
                    expected,
                    "{pattern}"
                );
            }
        }
    }
    let bytes = PatternOptions::new().unicode(false);
    assert_eq!(found(r"\p{Greek}.", bytes, b"\xce\xb2\xff"), "β\u{fffd}");
    for pattern in
        [r"\p{Greak}", r"\x{110000}", r"\1(a)", &"(".repeat(9999), &format!("a{}", "*".repeat(9999))]
    {
        assert!(Pattern::new(pattern).is_err(), "{pattern}");
    }
}

#[test]
fn lazy_repeats_choose_as_perl_does() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..500 {
        let mut part = |repeats: &[&str]| {
            format!("{}{}", pick(&mut rng, &["a", "b", ".", "[^a]", "(a|ab)", "é"]), pick(&mut rng, repeats))
        };
        let pattern = part(&["", "+"]) + &part(&["*?", "+?", "??", "{1,3}?"]) + &part(&["", "*", "?"]);
        let line = String::from_iter((0..30).map(|_| pick(&mut rng, &["a", "b", " ", "é"])));
        let [ours, perls] = [Syntax::Extended, Syntax::Perl]
            .map(|syntax| found(&pattern, PatternOptions::new().syntax(syntax), line.as_bytes()));
        assert_eq!(ours, perls, "{pattern} in {line}");
    }
    assert_eq!(found("a.*?b", PatternOptions::new().whole_words(true), "abé ab ab".as_bytes()), "abé ab ab");
}

#[test]
fn no_short_pattern_panics() {
    let mut rng = Rng::with_seed(5);
    let mut pieces = Vec::from_iter(b"[[]]\\\\^-:.=&~(){},?*|1axpuid <\xe9".chunks(1));
    pieces.extend(["é", "(?x)", "(?-u)", "--", "&&[", r"\1"].map(str::as_bytes));
    let mut accepted = 0;
    for _ in 0..5000 {
        let pattern = Vec::from_iter((0..rng.usize(..9)).map(|_| pick(&mut rng, &pieces))).concat();
        let syntax = pick(&mut rng, &[Syntax::Basic, Syntax::Extended]);
        let options = PatternOptions::new().syntax(syntax).unicode(rng.bool()).whole_words(rng.bool());
        if let Ok(compiled) = Pattern::any_of([&pattern], options.ignore_case(rng.bool())) {
            let matches = compiled.find_all(b"a1 \xc3\xa9-[x]\xe9 aa").unwrap();
            assert!(
                matches.windows(2).all(|pair| pair[0].end <= pair[1].start),
                "{}",
                pattern.escape_ascii()
            );
            accepted += 1;
        }
    }
    assert!(accepted > 2000, "{accepted}");
}

#[test]
fn words_end_where_they_do_for_grep() {
    let neighbours = ["²", "½", "①", "٣", "Ⅷ", "\u{301}", "‿", "ª", "é", "日", "€", "𝐀", "_", "\u{a0}"];
    let text = String::from_iter(neighbours.map(|c| format!("12 m{c}\n{c}m\nmm{c} {c}mm\n{c}m m{c} m\n")));
    let Some(dir) = with_text(text.as_bytes()) else { return };
    for arguments in ["-w m", "-Fwi M", "-wob 'm+'", "-wob 'm.*'", r"-w '(m)\1'", r"-G -ob '\w*'", r"-G '\s'"]
    {
        for locale in LOCALES {
            agrees(&dir, locale, &format!("-n {arguments} text"));
        }
    }
    assert_eq!(dir.ok("echo '12 m² mé' | LC_ALL=C.UTF-8 harcgrep -obwP m"), "3:m\n");
}

#[test]
fn a_line_that_needs_too_much_backtracking_ends_the_search_after_those_before_it() {
    let text = format!("aab\nx\nab\n{}!b\naaab\n", "a".repeat(80));
    let Some(dir) = with_text(text.as_bytes()) else { return };
    dir.write("packed/text", &frames::in_blocks(text.as_bytes().chunks(1000)));
    for flags in ["", "-n", "-v", "-o", "-B1", "-m2"] {
        agrees(&dir, "C", &format!("{flags} -P '^(a+)+b' text"));
    }
    dir.says("harcgrep -P '^(a+)+b' plain/text", 2, "plain/text: the search stopped at a line");
}

#[test]
fn long_lists_agree_with_grep() {
    let mut rng = Rng::with_seed(6);
    let word = |rng: &mut Rng| {
        String::from_iter((0..rng.usize(3..8)).map(|_| pick(rng, &["a", "b", "K", "s", "é", "É", "1", "."])))
    };
    let text = String::from_iter((0..600).map(|_| word(&mut rng) + pick(&mut rng, &[" ", "\n"])));
    let Some(dir) = with_text(text.as_bytes()) else { return };
    for flags in ["", "-F", "-Fi", "-Fw", "-Fx", "-Fob", "-Fiob", "-ob", "-w", "-ix"] {
        for locale in LOCALES {
            // These are matched as a trie, and if they are plain, by a full table and by a sparse one.
            for len in
                [60, 300, 4000].into_iter().filter(|&len| len < 4000 || locale == "C" && flags.contains('F'))
            {
                let mut list = Vec::from_iter((0..len).map(|_| word(&mut rng) + "\n"));
                list.extend((rng.u8(..4) == 0 && !flags.contains('w')).then(|| "\n".into()));
                dir.write("list", list.concat().as_bytes());
                agrees(&dir, locale, &format!("-n {flags} -f ../list text"));
            }
        }
    }
    // grep -Fwo overlooks a letter that ends the match before, so here the peer is the same list with a repeat in it.
    let list = Vec::from_iter((0..2000).map(|_| word(&mut rng).replace('.', r"\."))).join("\n");
    let line = text.replace('\n', " ");
    for unicode in [false, true] {
        let words = PatternOptions::new().whole_words(true).unicode(unicode);
        let [plain, repeated] =
            ["", "\nz+"].map(|more| found(&(list.clone() + more), words, line.as_bytes()));
        assert!(plain == repeated && plain.len() > 100, "{plain}\n{repeated}");
    }
    // Each is the start of the next, so their trie would fork at every byte.
    let nested = Vec::from_iter((1..600).map(|len| ".".repeat(len))).join("\n");
    assert_eq!(found(&nested, PatternOptions::new().unicode(false), &[b'a'; 601]), "a".repeat(599) + " aa");
}
