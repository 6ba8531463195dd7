//! Each column coding at its limits, through the encoder and by hand.

use std::net::{Ipv4Addr, Ipv6Addr};

use harc::Level;
use harc::internals::{Fault, StreamDamage as Damage};

use crate::frames::{columns_body, varint};
use crate::{COLUMNS, checked_stream, decode_stream, reference};

/// Puts the values in a log that the model takes, and returns the features of its coding and its size.
fn column(values: impl IntoIterator<Item = String>) -> (reference::Features, usize) {
    let text: String = values
        .into_iter()
        .map(|value| format!("12:00:00 the valve on the north tank reads {value} at present\n"))
        .collect();
    let (stream, mut features) =
        (checked_stream(Level::DEFAULT, text.as_bytes()), reference::Features::new());
    assert!(reference::body(stream[0], &stream[1..], text.len(), &mut features).unwrap() == text.as_bytes());
    assert_eq!(stream[0], COLUMNS);
    (features, stream.len())
}

fn has(features: &reference::Features, wanted: &[&str]) {
    wanted.iter().for_each(|feature| assert!(features.contains(feature), "no {feature} in {features:?}"));
}

#[test]
fn residuals_of_every_size_and_sign() {
    let edges =
        (0..54).flat_map(|bits| (4..8).flat_map(move |top| [(top << bits >> 2) - 1u64, top << bits >> 2]));
    let numbers = edges.chain([9_999_999_999_999_999]).filter(|&number| number < 10u64.pow(16));
    // A long climb makes the column predict from its last value; each edge is then a step up and a step down.
    let steps = numbers.zip(4000..).flat_map(|(edge, base)| [base, (base + edge).min(10u64.pow(16) - 1)]);
    let (features, _) = column((0..4000).chain(steps).map(|number| number.to_string()));
    has(
        &features,
        &["magnitude 0-15", "magnitude 16-63", "magnitude 64-79", "magnitude 80-85", "negative residual"],
    );
}

#[test]
fn numbers_that_only_look_alike_stay_apart() {
    let odd = [
        "0",
        "00",
        "-0",
        "-00",
        "007",
        "7",
        "1.50",
        "1.5",
        "1.500",
        "10000000000000000",
        "09999999999999999",
        &"9".repeat(40),
    ];
    let odd =
        odd.into_iter().chain(["0x1f", "0x1F", "1-1", "1:1", "1.1.1"]).map(String::from).collect::<Vec<_>>();
    let values =
        (0..3000).map(|i| if i % 97 == 5 { odd[i / 97 % odd.len()].clone() } else { (i * 3).to_string() });
    has(&column(values).0, &["shape ids", "text among numbers", "width", "prefix"]);
}

#[test]
fn a_clock_has_no_gaps_but_keeps_leap_seconds_and_steps_back() {
    let time = |second: u32| {
        format!("1999-12-31T{:02}:{:02}:{:02}.250Z", second / 3600 % 24, second / 60 % 60, second % 60)
    };
    let (features, size) = column((70_000..80_000).map(time));
    assert!(features.contains("clock") && size < 200, "{size} bytes");
    let odd = [
        "1999-12-31T23:59:60.250Z",
        "1999-12-31T99:99:99.999Z",
        "2000-01-01T00:00:00.000Z",
        "9999-99-99T99:59:59.999Z",
    ];
    column((86_000..87_000).chain((0..500).rev()).map(time).chain(odd.map(String::from)));
}

#[test]
fn predictable_columns_cost_almost_nothing() {
    let trimmed = |i: u32| {
        format!("{}.{:04}", i / 10_000, i % 10_000).trim_end_matches('0').trim_end_matches('.').to_owned()
    };
    for (values, feature, most) in [
        (Vec::from_iter((0..9000u64).map(|i| format!("{}K", 17 + 4096 * i))), "scale", 200),
        ((0..9000).map(|i| trimmed(50_000 + 7 * i)).collect(), "hidden digits", 400),
        ((0..9000).map(|i| format!("node-{:05}", 99_000 - i)).collect(), "prefix", 200),
    ] {
        let (features, size) = column(values);
        assert!(features.contains(feature) && size < most, "{feature}: {size} bytes, {features:?}");
    }
}

#[test]
fn references_of_every_length() {
    let mut rng = fastrand::Rng::with_seed(1);
    let names: Vec<String> =
        (0..12_000).map(|_| (0..9).map(|_| rng.alphanumeric()).chain(['7']).collect()).collect();
    let order: Vec<usize> = (0..12_000).chain((0..20_000).map(|_| rng.usize(..12_000))).collect();
    has(
        &column(order.into_iter().map(|i| names[i].clone())).0,
        &["direct reference", "paged reference", "long reference"],
    );
}

#[test]
fn ids_of_one_width_cost_little_more_than_their_random_bits() {
    let mut rng = fastrand::Rng::with_seed(3);
    let (features, size) = column(
        (0..4000)
            .map(|_| format!("{:08x}-4{:03x}-{:012x}", rng.u32(..), rng.u16(..1 << 12), rng.u64(..1 << 48))),
    );
    assert!(features.contains("packed planes") && size < 4000 * 92 / 8 + 700, "{size} bytes");
}

#[test]
fn ip_addresses_and_long_numbers_cost_little_more_than_their_random_bits() {
    type Maker = fn(&mut fastrand::Rng) -> String;
    let kinds: [(&str, usize, Maker); 6] = [
        ("IPv4", 32, |rng| Ipv4Addr::from(rng.u32(..)).to_string()),
        ("IPv4", 32, |rng| format!("::ffff:{}:443", Ipv4Addr::from(rng.u32(..)))),
        ("IPv6", 128, |rng| Ipv6Addr::from(rng.u128(..)).to_string()),
        ("IPv6", 64, |rng| Ipv6Addr::from(0x2001_4860_4860 << 80 | u128::from(rng.u64(..))).to_string()),
        ("long number", 64, |rng| rng.u64(..).to_string()),
        ("long number", 64, |rng| rng.i64(..).to_string()),
    ];
    for (feature, bits, make) in kinds {
        let mut rng = fastrand::Rng::with_seed(5);
        let (features, size) = column((0..4000).map(|_| make(&mut rng)));
        assert!(
            features.contains(feature) && size < 4000 * bits * 11 / 80,
            "{}: {size} bytes",
            make(&mut rng)
        );
    }
}

#[test]
fn text_that_only_resembles_a_numeral_comes_back_as_it_was() {
    const ODD: &str = "1.2.3 1.2.3.4.5 01.2.3.4 1.2.3.04 1.2.3.256 1.2.3.2555 0.0.0.0 255.255.255.255 1.2.3.4x \
        18446744073709551615 18446744073709551616 00000000000000001 2001:DB8:aaaa:bbbb::1 2001:0db8:aaaa:bbbb::1 \
        2001:db8:aaaa:0:0:1:0:0 2001:db8:aaaa::1:0:0 2001:db8:aaaa:0:0:1:: 2001:db8:aaa:bbb:ccc:ddd::1 \
        2001:db8:aaa:bbb:ccc:ddd:0:1 1111:2222:3333:4444:5555:6666:7777:8888:9999 1111:2222:3333:4444";
    let (mut rng, odd) = (fastrand::Rng::with_seed(6), Vec::from_iter(ODD.split(' ')));
    let (features, _) = column((0..3000).map(|i| match i % 4 {
        0 => odd[rng.usize(..odd.len())].into(),
        1 => Ipv6Addr::from([0; 8].map(|_| if rng.bool() { 0 } else { rng.u16(256..) })).to_string(),
        _ => Ipv4Addr::from(rng.u32(..)).to_string(),
    }));
    has(&features, &["IPv4", "IPv6", "long number"]);
}

/// One line of `len` bytes, whose template is a numerals stream with this text and these planes.
fn numerals(text: &[u8], planes: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let stored = planes.iter().flat_map(|&byte| [0, byte]);
    let stream = Vec::from_iter([&[10, text.len() as u8, 0], text].concat().into_iter().chain(stored));
    let mut body = columns_body(COLUMNS, &[1, 0, 1, 2, 2 * len as u8 + 1], [&[2], &[], &[], &[], &[], &[]]);
    body[0] += len as u8;
    body.extend([&varint(stream.len())[..], &stream].concat());
    let result = decode_stream(&[&[COLUMNS][..], &body].concat(), len);
    assert_eq!(reference::body(COLUMNS, &body, len, &mut Default::default()), result.clone().ok());
    result
}

#[test]
fn numerals_print_as_documented() {
    let ipv6 = |groups: [u16; 8]| groups.map(u16::to_be_bytes).concat();
    for (marker, value, expected) in [
        (1, vec![0, 9, 10, 255], "0.9.10.255"),
        (2, ipv6([0; 8]), "::"),
        (2, ipv6([0, 0, 0, 0, 0, 0xffff, 0x102, 0x304]), "::ffff:102:304"),
        (2, ipv6([1, 0, 0, 0xa0, 0, 0, 0xb00, 0]), "1::a0:0:0:b00:0"),
        (2, ipv6([1, 0, 0, 2, 3, 0, 0, 0]), "1:0:0:2:3::"),
        (2, ipv6([1, 0, 2, 0, 3, 0, 4, 0]), "1:0:2:0:3:0:4:0"),
        (2, ipv6([0xffff; 8]), "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"),
        (3, vec![0; 8], "0"),
        (3, vec![255; 8], "18446744073709551615"),
    ] {
        let line = format!("the value is now {expected}\n");
        let text = [&b"the value is now "[..], &[marker, b'\n']].concat();
        assert_eq!(numerals(&text, &value, line.len()).unwrap(), line.as_bytes());
        for len in [line.len() - 1, line.len() + 1] {
            assert!(numerals(&text, &value, len).is_err());
        }
        assert_eq!(numerals(&text, &value[1..], line.len()), Err(Damage::Length.into()));
    }
    assert_eq!(numerals(b"at last \x02\n", &[0; 16], 11), Err(Damage::Limit.into()));
    assert_eq!(numerals(b"", &[], 11), Err(Damage::Length.into()));
}

#[test]
fn addresses_and_times_with_an_offset_are_numbers() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut climb = |step: u64| {
        Vec::from_iter((0..5000).scan(0, |at, _| Some(*at).inspect(|_| *at += 1 + rng.u64(..step))))
    };
    let nanos = |at: &u64| {
        format!(
            "2024-05-01T10:15:{}-04:00",
            format!("{:02}.{:09}", at / 1_000_000_000, at % 1_000_000_000)
                .trim_end_matches('0')
                .trim_end_matches('.')
        )
    };
    for (values, feature, bits) in [
        (
            Vec::from_iter(climb(200).iter().map(|at| format!("0xffff8f3bd6c0{:04x}", 16 * at % 65_536))),
            "lower hex",
            10,
        ),
        (climb(200).iter().map(|at| format!("{:08X}", 0xabc00 + at)).collect(), "upper hex", 9),
        (climb(1 << 20).iter().map(nanos).collect(), "clock", 23),
    ] {
        let (features, size) = column(values);
        assert!(
            features.contains(feature) && size < 5000 * bits / 8,
            "{feature}: {size} bytes, {features:?}"
        );
    }
}

#[test]
fn a_total_for_each_key_costs_nothing_beside_its_steps() {
    let (mut rng, mut totals) = (fastrand::Rng::with_seed(5), [0; 8]);
    let line = |_| {
        let (key, step) = (rng.usize(..8), rng.u64(..1 << 16));
        totals[key] += step;
        format!("{key} up by {step} to {}", totals[key])
    };
    let size = column((0..8000).map(line)).1;
    assert!(size < 8000 * 21 / 8, "{size} bytes");
}

#[test]
fn related_columns_predict_each_other() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut next = |line: &dyn Fn(u64, u64) -> String| {
        Vec::from_iter((0..8000).map(|_| line(rng.u64(..1 << 16), rng.u64(..16))))
    };
    let (features, size) =
        column(next(&|a, b| format!("{a} plus {} makes {}", b * 1021 + a % 999, a + b * 1021 + a % 999)));
    assert!(features.contains("sum") && size < 8000 * 4 + 500, "{size} bytes");
    let (features, size) =
        column(next(&|_, key| format!("{key} owned by u{:x}", key.wrapping_mul(0x9e37_79b9_7f4a_7c15))));
    assert!(features.contains("remembered value") && size < 8000 / 2 + 800, "{size} bytes");
}

/// One line, a long literal and then one slot, whose column has this description (up to its fields), heads and text.
fn by_hand(
    description: &[u8],
    streams: &[u8],
    pools: [&[u8]; 4],
    value_len: usize,
) -> Result<Vec<u8>, Fault> {
    let template = [&[b'.'; 100][..], b"\x01\x01\n"].concat();
    let layout = [&[2, 0, 1, 2][..], &varint(2 * template.len()), description, streams].concat();
    let [heads, references, text, bits] = pools;
    let numeric = description[0] & 4 != 0;
    let text_heads = [&[2][..], if numeric { &[] } else { heads }].concat();
    let body = columns_body(
        COLUMNS,
        &layout,
        [
            &text_heads,
            if numeric { heads } else { &[] },
            references,
            &[&template[..], text].concat(),
            bits,
            &[],
        ],
    );
    let result = decode_stream(&[&[COLUMNS][..], &body].concat(), 101 + value_len);
    assert_eq!(
        reference::body(COLUMNS, &body, 101 + value_len, &mut Default::default()),
        result.clone().ok()
    );
    result.map(|line| line[100..100 + value_len].to_vec())
}

/// A number from zero, with this bias and one shape.
fn printed(number: usize, shape: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    by_hand(
        &[&[4, 0][..], &varint(2 * number), &[1], shape].concat(),
        &[1, 2, 0, 0],
        [&[84], &[], &[], &[]],
        len,
    )
}

#[test]
fn shapes_print_as_documented() {
    assert_eq!(printed(3_661_005, b"\x41\x00\x00\x0a:00:00.000", 12).unwrap(), b"01:01:01.005");
    assert_eq!(printed(0, b"\x0f\x00\x01x\x00", 17).unwrap(), b"x0000000000000000");
    assert_eq!(printed(9_999_999_999_999_999, b"\x00\x00\x00\x00", 16).unwrap(), b"9999999999999999");
    assert_eq!(printed(1599, b"\x00\x02\x00\x03.0s", 4).unwrap(), b"1.5s");
    assert_eq!(printed(99, b"\x00\xe0\x00\x00", 2).unwrap(), b"99");
    assert_eq!(printed(0xbeef, b"\xe5\x30\x020x\x00", 8).unwrap(), b"0x00beef");
    assert_eq!(printed(0xa_0123_4567_89cf, b"\xf0\x30\x00\x00", 13).unwrap(), b"A0123456789CF");
    let longest = [&[0, 0, 32][..], &[b'p'; 32], &[31], &[b't'; 31]].concat();
    assert_eq!(printed(7, &longest, 64).unwrap(), [&[b'p'; 32][..], b"7", &[b't'; 31]].concat());
    for (number, shape) in [
        (10_000_000_000_000_000, &b"\x00\x00\x00\x00"[..]),
        (3_600_000_000_000_000, b"\x10\x00\x00\x00"),
        (1, b"\x0f\x00\x00\x010"),
        (1, b"\x00\xff\x00\x00"),
        (1, b"\xe0\x00\x00\x00"),
        (17, &longest),
        (100, b"\x00\xe0\x00\x00"),
        (256, b"\xe0\xe0\x00\x00"),
        (1, b"\xe0\x30\x00\x01h"),
    ] {
        assert_eq!(printed(number, shape, 65), Err(Damage::Number.into()), "{number}");
    }
}

#[test]
fn a_number_must_keep_to_its_bounds() {
    // The first number is printed, so that the second meets what the decoder has kept of it.
    let pair = |numbers: [usize; 2], bounds: &[u8], shape: &[u8]| {
        let template = [&[b'.'; 100][..], b"\x01\x01\x01\x01\n"].concat();
        let layout = [
            &[2, 0, 1, 2][..],
            &varint(2 * template.len()),
            &[4 + 64, 0],
            &varint(2 * 1290),
            bounds,
            &[1],
            shape,
            &[1, 4, 0, 0],
        ];
        let heads =
            numbers.map(|number| if number >= 1290 { 84 + number - 1290 } else { 170 + 1289 - number } as u8);
        let body = columns_body(COLUMNS, &layout.concat(), [&[2], &heads, &[], &template, &[], &[]]);
        let result = decode_stream(&[&[COLUMNS][..], &body].concat(), 109);
        assert_eq!(reference::body(COLUMNS, &body, 109, &mut Default::default()), result.clone().ok());
        result.map(|line| line[100..108].to_vec())
    };
    let (bounds, plain) = ([&[1][..], &varint(129), &[1]].concat(), [0; 4]);
    assert_eq!(pair([1290, 1299], &bounds, &plain).unwrap(), b"12901299");
    assert_eq!(pair([1299, 1290], &bounds, &plain).unwrap(), b"12991290");
    for numbers in [[1289, 1295], [1295, 1289], [1300, 1295], [1295, 1300]] {
        assert_eq!(pair(numbers, &bounds, &plain), Err(Damage::Number.into()), "{numbers:?}");
    }
    assert_eq!(pair([1290; 2], &[16, 0, 2], &plain), Err(Damage::Number.into()));
    assert_eq!(pair([1290; 2], &[17, 0, 1], &plain), Err(Damage::Limit.into()));
    assert_eq!(pair([1290; 2], &bounds, &[0xe3, 0x30, 0, 0]), Err(Damage::Number.into()));
}

#[test]
fn bad_columns_have_exact_errors() {
    let text = |description: &[u8], streams: &[u8], heads: &[u8], text: &[u8]| {
        by_hand(description, streams, [heads, &[], text, &[]], 2)
    };
    assert_eq!(text(&[0], &[1, 2, 6], &[2], b"ok\n").unwrap(), b"ok");
    for (result, damage) in [
        (text(&[0], &[1, 2, 4], &[2], b"ok"), Damage::Length),
        (text(&[0], &[1, 2, 8], &[2], b"too\n"), Damage::Length),
        (text(&[0], &[1, 4, 6], &[2, 0], b"ok\n"), Damage::Length),
        (text(&[0], &[1, 0, 6], &[], b"ok\n"), Damage::Length),
        (text(&[0], &[1, 2, 0], &[1], b""), Damage::Reference),
        (text(&[0], &[1, 2, 0], &[3], b""), Damage::Reference),
        (text(&[2], &[1, 2, 0, 0], &[3], b""), Damage::Reference),
        (text(&[3], &[1, 2, 0, 0], &[3], b""), Damage::Reference),
        (text(&[3], &[1, 2, 0, 0], &[19], b""), Damage::Reference),
        (text(&[64], &[1, 2, 0], &[0], b""), Damage::Reference),
        (text(&[0], &[0, 0], &[], b""), Damage::Reference),
        (text(&[8, 4, 0], &[1, 2, 0], &[0], b""), Damage::Reference),
        (text(&[8, 2, 17], &[1, 2, 0], &[0], b""), Damage::Limit),
        (text(&[8, 2, 16], &[1, 2, 0], &[0], b""), Damage::Limit),
        (text(&[4, 1, 0, 0], &[1, 2, 0, 0], &[0], b""), Damage::Reference),
        (text(&[4, 0, 0, 0], &[1, 2, 0, 0], &[84], b""), Damage::Reference),
    ] {
        assert_eq!(result, Err(damage.into()));
    }
}
