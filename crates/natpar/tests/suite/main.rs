//! Holds every type to the same names and the same standard traits.
//!
//! Each check is a macro that calls the methods by name, so a type that spells one differently does
//! not compile. How the operations behave under threads is the testkit's business.

mod batches;
mod bounded_pools;
mod large_items;
mod locks;
mod maps;
mod pools;
#[macro_use]
mod sets;
mod split_ordered;
mod statics;
mod views;

use std::error::Error;
use std::fmt::Debug;
use std::iter::FusedIterator;

/// Declares a module for each type, with a test for each of the macros listed after it.
macro_rules! conventions {
    ($($home:ident::$name:ident: $($check:ident $(if $feature:literal)?),+;)+) => {$(
        #[allow(non_snake_case, reason = "named after the type")]
        mod $name {$(
            $(#[cfg(feature = $feature)])?
            #[test]
            fn $check() {
                use natpar::$home::$name;
                $check!($name);
            }
        )+}
    )+};
}
use conventions;

/// Runs out an iterator, which has to say that it is fused and be so, and sorts what it gave.
fn sorted<T: Ord>(items: impl IntoIterator<Item = T, IntoIter: FusedIterator + Debug>) -> Vec<T> {
    let mut items = items.into_iter();
    let mut all: Vec<_> = items.by_ref().collect();
    assert!(items.next().is_none());
    all.sort();
    all
}

/// Only a type that threads can share compiles here.
fn shared<T: Send + Sync>(collection: T) -> T {
    collection
}

#[test]
fn errors_fit_in_a_box_whatever_they_carry() {
    struct Opaque;

    let errors: [Box<dyn Error + Send + Sync>; 5] = [
        natpar::ModifyManyError::Absent { index: 0 }.into(),
        natpar::OccupiedError { key: Opaque, value: Opaque }.into(),
        natpar::PopError::Closed.into(),
        natpar::PushError::Closed(Opaque).into(),
        natpar::TryReserveError::CapacityOverflow.into(),
    ];
    for message in errors.map(|error| error.to_string()) {
        assert!(message.starts_with(char::is_lowercase) && !message.ends_with('.'), "{message}");
    }
}

#[cfg(feature = "lincheck")]
#[test]
fn the_checker_is_a_module_and_its_errors_are_errors() {
    fn is_error<E: Error + Send + Sync + 'static>() {}

    is_error::<natpar::lincheck::HistoryError>();
    is_error::<natpar::lincheck::Failure<u8>>();
}
