//! Reads a file as text without guessing, and cuts text into pieces of work.

use std::path::Path;

pub fn read(path: &Path) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string());
    bytes.and_then(|bytes| decode(&bytes)).map_err(|cause| format!("{}: {cause}", path.display()))
}

pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => utf8(rest)?,
    };
    // UTF-16 without its mark, and UTF-32, can pass for text in which every letter is a word.
    // The letters of a colour code would join the next word.
    for (mark, problem) in [('\0', "has a NUL byte"), ('\x1B', "has a terminal escape code")] {
        if let Some(at) = text.find(mark) {
            return Err(refusal(&text.as_bytes()[..at], problem));
        }
    }
    Ok(text)
}

fn utf8(bytes: &[u8]) -> Result<String, String> {
    let text = std::str::from_utf8(bytes).map(str::to_owned);
    text.map_err(|error| refusal(&bytes[..error.valid_up_to()], "is not UTF-8"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    let text = char::decode_utf16(units).collect::<Result<String, _>>();
    let whole = text.ok().filter(|_| bytes.len() % 2 == 0);
    whole.ok_or_else(|| "it is marked as UTF-16 but is damaged; save it as UTF-8".into())
}

fn refusal(before: &[u8], problem: &str) -> String {
    let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
    format!("line {line} {problem}; save the file as plain UTF-8 text")
}

/// Cuts `text` at the first white space after every `size` bytes.
pub fn pieces(mut text: &str, size: usize) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let space = text.bytes().skip(size).position(|byte| byte.is_ascii_whitespace());
        let piece;
        (piece, text) = text.split_at(space.map_or(text.len(), |at| size + at + 1));
        (!piece.is_empty()).then_some(piece)
    })
}
