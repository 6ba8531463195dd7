//! Each program's own help, and what it says of options that do not go together.

use crate::Dir;

#[test]
fn harccat_shows_only_the_options_that_it_is_used_with() {
    let dir = Dir::new();
    for script in ["harccat --help", "harccat -h", "harccat --generate man | tr -d '\\\\'"] {
        let help = dir.ok(script);
        assert!(
            help.contains("sum up logs") && help.contains("--since") && help.contains("--tail"),
            "{help}"
        );
        assert_eq!(help.matches("  harccat --").count(), 3, "{help}");
        for absent in [
            "Compress or",
            "--decompress",
            "--rm",
            "--block-size",
            "--analyze",
            "--best",
            "--huffman",
            "--no-name",
        ] {
            assert!(!help.contains(absent), "{absent} in {help}");
        }
    }
    dir.ok("harc log; harccat -dcfk -9 log.harc | cmp - log");
    dir.ok("harccat --huffman --no-name log.harc | cmp - log; harccat --huff --no-n log.harc | cmp - log");
}

#[test]
fn a_refusal_names_what_was_typed_and_nothing_else() {
    let dir = Dir::new();
    for (script, named) in [
        ("harccat --nonsense log", &["--nonsense"][..]),
        ("harccat --tail 1 --lines 1:2 log", &["--tail", "--lines"]),
        ("harccat --fields a --list-fields log", &["--fields", "--list-fields"]),
        ("harccat --merge --tail 3 log", &["--merge", "--tail"]),
        ("harccat --where a=1 -t log", &["--where", "-t"]),
        ("harccat -o out log", &["-o"]),
        ("unharc --recompress log", &["--recompress"]),
        ("unharc --range 1:2 --tail 1 log", &["--range", "--tail"]),
        ("harc --until today --analyze log", &["--until", "--analyze"]),
    ] {
        let output = dir.shell(script);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && named.iter().all(|option| said.contains(option)),
            "{script}: {said}"
        );
        for option in ["--decompress", "--stdout", "--force", "--since", "--range", "-c "] {
            assert!(script.contains(option) || !said.contains(option), "{script}: {said}");
        }
    }
}
