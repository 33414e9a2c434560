//! Right counts, and clear refusals.

use super::{count_words, run, text};

#[test]
fn counts_across_files_pieces_cases_and_accent_forms() {
    let texts = ["The café, the CAFE\u{301}.\r\ndon't ".repeat(20_000), "the".to_string()];
    let expected = [("the", 40_001), ("café", 40_000), ("don't", 20_000)];
    assert_eq!(count_words(&texts), expected.map(|(word, count)| (word.to_string(), count)));
}

#[test]
fn decodes_what_a_byte_order_mark_declares() {
    let marked = "\u{FEFF}naïve";
    let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [marked.as_bytes(), &little, &big] {
        assert_eq!(text::decode(bytes).unwrap(), "naïve");
    }
}

#[test]
fn refuses_what_it_would_miscount() {
    let refusal = |bytes| text::decode(bytes).unwrap_err();
    assert!(refusal(b"ok\ncaf\xE9").starts_with("line 2 is not UTF-8"));
    assert!(refusal(b"h\0i\0").starts_with("line 1 has a NUL byte"));
    assert!(refusal(b"\x1B[31mred").starts_with("line 1 has a terminal escape code"));
    assert!(refusal(b"\xFF\xFEh\0i").contains("damaged"));
}

#[test]
fn prints_counts_only_if_every_file_can_be_read() {
    let manifest = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
    let mut out = Vec::new();
    let error = run(&[manifest.into(), "no-such-file".into()], &mut out).unwrap_err();
    assert!(error.starts_with("no-such-file: ") && out.is_empty(), "{error}");
    run(&[manifest.into()], &mut out).unwrap();
    assert!(String::from_utf8(out).unwrap().contains("       1 keywords\n"));
}
