//! Counts the words in the given files on all cores, and prints them, most frequent first.
//!
//! ```text
//! cargo run --release --example word_count -- FILE...
//! ```
//!
//! Words are split by Unicode's rules and compared in lower case. Files are UTF-8, or UTF-16 with a
//! byte-order mark. If any file is missing or is something else, nothing is counted.

mod text;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::{env, thread};

use natpar_cuckoo::CuckooMap;
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

fn count_words(texts: &[String]) -> Vec<(String, u64)> {
    let counts = CuckooMap::<String, AtomicU64>::new();
    let pieces: Vec<&str> = texts.iter().flat_map(|text| text::pieces(text, 64 << 10)).collect();
    let next_piece = AtomicUsize::new(0);

    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
            scope.spawn(|| {
                while let Some(piece) = pieces.get(next_piece.fetch_add(1, Relaxed)) {
                    // One guard for the whole piece, and no allocation for a word seen before.
                    let counts = counts.pin();
                    for word in piece.to_lowercase().nfc().collect::<String>().unicode_words() {
                        let first_time =
                            || counts.get_or_insert_with(word.into(), AtomicU64::default);
                        counts.get(word).unwrap_or_else(first_time).fetch_add(1, Relaxed);
                    }
                }
            });
        }
    });

    let mut sorted: Vec<_> = counts.into_iter().map(|(word, n)| (word, n.into_inner())).collect();
    sorted.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
    sorted
}

fn run(paths: &[PathBuf], out: &mut impl Write) -> Result<(), String> {
    if paths.is_empty() {
        return Err("no file given; usage: word_count FILE...".into());
    }
    let texts = paths.iter().map(|path| text::read(path)).collect::<Result<Vec<_>, _>>()?;
    let counts = count_words(&texts);
    let printed = counts.iter().try_for_each(|(word, count)| writeln!(out, "{count:>8} {word}"));
    match printed.and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot print: {error}"))
        }
        _ => Ok(()),
    }
}

fn main() -> ExitCode {
    let paths: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    match run(&paths, &mut BufWriter::new(io::stdout().lock())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("word_count: {message}");
            ExitCode::FAILURE
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests;
