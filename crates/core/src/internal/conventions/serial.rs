//! `Serialize` and `Deserialize`, in the form of std's maps and sets.
//!
//! A length-prefixed format writes the count before the items, and `len` may disagree with a walk
//! while others write. So the walk comes first, into a vector, whose length is then written.

#[doc(hidden)]
#[macro_export]
macro_rules! __serial {
    (Serde { map $($rest:tt)* }) => {
        $crate::__serial!(@impls { map $($rest)* } [K V: Clone] read_map |map, serializer| {
            let mut entries = Vec::new();
            Self::for_each(map, |key, value| entries.push((K::clone(key), V::clone(value))));
            serializer.collect_map(entries)
        });
    };
    (Serde $type:tt) => {
        $crate::__serial!(@impls $type [T: Clone] read_seq |set, serializer| {
            let mut items = Vec::new();
            Self::for_each(set, |item| items.push(T::clone(item)));
            serializer.collect_seq(items)
        });
    };
    (SerdeByRef { map $($rest:tt)* }) => {
        $crate::__serial!(@impls { map $($rest)* } [K V: Sized] read_map |map, serializer| {
            let entries: Vec<_> = Self::iter(map).collect();
            serializer.collect_map(entries.iter().map(|entry| (entry.key(), &**entry)))
        });
    };
    (SerdeByRef $type:tt) => {
        $crate::__serial!(@impls $type [T: Sized] read_seq |set, serializer| {
            let items: Vec<_> = Self::iter(set).collect();
            serializer.collect_seq(items.iter().map(|item| &**item))
        });
    };

    // Both traits, given the stored parameters with what writing asks of them, a reader and a writer.
    (
        @impls { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }
        [$($stored:ident)*: $needed:ident] $read:ident |$this:ident, $serializer:ident| $write:block
    ) => {
        #[cfg(feature = "serde")]
        const _: () = {
            use $crate::internal::{serde, serial};

            impl<$($p,)* $($s)?> serde::Serialize for $ty
            where $($stored: serde::Serialize + $needed,)* $($bound)*
            {
                /// Writes what one walk sees. The output is valid even if others are writing.
                fn serialize<Format: serde::Serializer>(
                    &self,
                    $serializer: Format,
                ) -> ::std::result::Result<Format::Ok, Format::Error> {
                    let $this = self;
                    $write
                }
            }

            impl<'de, $($p,)* $($s)?> serde::Deserialize<'de> for $ty
            where $($stored: serde::Deserialize<'de>,)* $($s: Default,)? $($bound)*
            {
                fn deserialize<Format: serde::Deserializer<'de>>(
                    deserializer: Format,
                ) -> ::std::result::Result<Self, Format::Error> {
                    serial::$read(
                        deserializer,
                        |hint| $crate::__construct!(@empty [$($s)?] $item, hint),
                        |collection, item: $item| $crate::__fill!(@put $kind $ty, collection, item),
                    )
                }
            }
        };
    };
}
pub use __serial as Serde;
pub use __serial as SerdeByRef;
