//! Lets a batched write read its input ahead, and still lose nothing to a panic in that input.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Gives `consume` an iterator that ends where `source` panics, and then resumes that panic. So the
/// items before it are all written, as they would be one at a time.
pub fn read_ahead<I: Iterator, R>(source: I, consume: impl FnOnce(&mut UntilPanic<I>) -> R) -> R {
    let mut source = UntilPanic { source, is_over: false, panic: None };
    let result = consume(&mut source);
    source.panic.map_or(result, |panic| resume_unwind(panic))
}

/// The items of an iterator, up to its first `None` or panic.
#[derive(Debug)]
pub struct UntilPanic<I> {
    source: I,
    is_over: bool,
    panic: Option<Box<dyn Any + Send>>,
}

impl<I: Iterator> Iterator for UntilPanic<I> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        if self.is_over {
            return None;
        }
        let item = catch_unwind(AssertUnwindSafe(|| self.source.next())).unwrap_or_else(|panic| {
            self.panic = Some(panic);
            None
        });
        self.is_over = item.is_none();
        item
    }
}
