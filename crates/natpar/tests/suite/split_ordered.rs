//! The textbook's split-ordered set, held to the checks in `sets`.

crate::conventions! {
    split::SplitOrderedSet: basics, concurrent, borrowed_items, hashed, reserves;
}

/// Only a type that `catch_unwind` accepts, by value and by reference, compiles here.
const _: () = {
    const fn is_unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_unwind_safe::<natpar::split::SplitOrderedSet<String>>();
};
