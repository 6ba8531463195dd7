//! Writes a starting corpus for each target under `corpus/`.

#[allow(dead_code)]
#[path = "../../tests/support/logs.rs"]
mod logs;
#[allow(dead_code)]
#[path = "../../tests/support/records.rs"]
mod records;

use std::fs;
use std::net::{Ipv4Addr, Ipv6Addr};

use harc::internals::{BlockEncoder, Kernel, Methods};
use harc::{Dating, Level, Options};

fn main() -> std::io::Result<()> {
    let mut count = 0;
    let mut add = |target: &str, parts: &[&[u8]]| {
        count += 1;
        let directory = format!("{}/corpus/{target}", env!("CARGO_MANIFEST_DIR"));
        fs::create_dir_all(&directory)
            .and_then(|()| fs::write(format!("{directory}/seed-{count}"), parts.concat()))
    };
    let styles = logs::TIDY.into_iter().chain([logs::Style::Odd; 8]).zip(0..);
    let mut texts: Vec<_> = styles
        .flat_map(|(style, seed)| [300, 2500, 9000].map(|len| logs::generate(style, seed, len)))
        .collect();
    texts.push(logs::generate(logs::Style::Syslog, 0, 45_000));
    let numerals = |i: u64| {
        let bits = i.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        format!(
            "from {} via {} id {bits}\n",
            Ipv4Addr::from(bits as u32),
            Ipv6Addr::from(u128::from(bits).pow(2))
        )
    };
    texts.extend([10, 60].map(|lines| (1..=lines).map(numerals).collect::<String>().into_bytes()));
    texts.push(texts[1].iter().flat_map(|&byte| [byte, 0]).collect());
    for (text, level) in texts.iter().flat_map(|text| [0, 1, 6, 9].map(|level| (text, level))) {
        let (mut stream, chosen) = (Vec::new(), Level::new(level.into()).unwrap_or(Level::HUFFMAN));
        let mut encoder = BlockEncoder::new(Kernel::chosen());
        // Without the method for short text, the others get short seeds too.
        encoder.methods = if level == 9 { Methods::Version3 } else { Methods::Version2 };
        encoder.encode(chosen.into(), text, &mut stream);
        for (target, methods) in
            [("huffman", harc_fuzz::HUFFMAN), ("lz", harc_fuzz::LZ), ("columns", harc_fuzz::COLUMNS)]
        {
            if let Some(pick) = methods.iter().position(|&method| method == stream[0]) {
                add(target, &[&[pick as u8], &(text.len() as u16 - 1).to_le_bytes(), &stream[1..]])?;
            }
        }
        if stream[0] == 9 {
            add("search", &[&[level, 1, 9, b'1', 2], &(text.len() as u16 - 1).to_le_bytes(), &stream[1..]])?;
        }
        if text.len() < 10_000 {
            add("round_trip", &[&[level], &text[..text.len().min(1000)]])?;
            let first: &[u8] = if level < 2 { b"2024-03-01 12:00\n" } else { b"[0-9]+ (a|in)\n" };
            add("query", &[&[level], first, &text[..text.len().min(1500)]])?;
            let dating =
                if level < 2 { Dating::year(2021)? } else { Dating::last_change(std::time::UNIX_EPOCH) };
            let options = Options::new().level(chosen).dating(dating).compatible(level == 9);
            let compact = harc::compress_with(&text[..text.len().min(300)], options);
            let mut encoder = harc::Encoder::with_options(Vec::new(), options);
            for piece in text.chunks(if text.len() < 1000 { 70 } else { 4000 }) {
                std::io::Write::write_all(&mut encoder, piece)
                    .and_then(|()| std::io::Write::flush(&mut encoder))?;
            }
            let archive = encoder.finish()?;
            add("container", &[&[level], &archive, &[0; 3], &compact, &harc::compress(b"")])?;
            add("recovery", &[&[level], &compact, &archive, &harc::compress(b"more\n")])?;
        }
    }
    let rng = &mut fastrand::Rng::with_seed(0);
    let samples = [
        "a,b\n1,\"x\n\"\"y\"\n",
        "#Fields: a b\n1  2\n",
        "#fields\ta\tb\n1714557600.5\t\\x41\n",
        "Title\n\nDate\tTime\tb\n2024-05-01 00:00:00\t1:28:23 PM\t\"x\n",
        "CEF:0|V|P|1|9|n|3|a=b c\\=d rt=1714557600\n",
        "<14>1 2024-05-01T10:00:00Z h a - - [r@1 a=\"b\\]\"] c:d=\"\\U0001F600\"\n",
        "{\"__REALTIME_TIMESTAMP\":\"1714557600000000\",\"A\":[97,61,49]}\n",
        "{\"time\":\"01\\/May\\/2024:10:00:00 Europe\\/Paris\",\"a\":[{\"b\":\"c=1 d=2\"}]}\n",
    ];
    let records = Vec::from_iter((0..100).map(|_| String::from_iter((0..6).map(|_| records::lines(rng)))));
    for text in samples.map(String::from).into_iter().chain(records) {
        add("fields", &[&[4 * rng.u8(..64)], records::condition(rng, 0).as_bytes(), b"\n", text.as_bytes()])?;
        add("records", &[b"a[0].b\n", text.as_bytes()])?;
    }
    Ok(())
}
