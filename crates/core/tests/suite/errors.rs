use std::alloc::Layout;
use std::error::Error;

use natpar_core::internal::reserve_failed;
use natpar_core::{OccupiedError, TryReserveError};

#[test]
fn occupied_error_asks_nothing_of_its_fields() {
    struct Opaque;
    let error: Box<dyn Error> = Box::new(OccupiedError { key: Opaque, value: Opaque });
    assert_eq!(format!("{error:?}"), "OccupiedError { .. }");
    assert_eq!(error.to_string(), "the key is already in the map");
}

#[test]
fn an_impossible_layout_is_a_capacity_overflow() {
    let error = Layout::array::<u64>(usize::MAX).unwrap_err();
    assert_eq!(TryReserveError::from(error), TryReserveError::CapacityOverflow);
}

#[test]
#[should_panic(expected = "allocation failed")]
fn the_panic_names_its_cause() {
    reserve_failed(TryReserveError::AllocFailed);
}
