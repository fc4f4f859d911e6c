//! Short ways to state an API, so that a change to it stops this test from compiling.

/// Stands for a parameter that takes any string or path.
pub(crate) type Text = &'static str;
/// Stands for a parameter that takes any disk.
pub(crate) type Bytes = Vec<u8>;

/// Each function or constant has the given type.
macro_rules! typed {
    ($($($path:ident)::+ : $type:ty;)*) => {
        $(let _: $type = $($path)::+;)*
    };
}

/// Each struct has these public fields, of these types.
macro_rules! fields {
    ($($struct:ident { $($field:ident: $type:ty),* })*) => {
        $($(let _: fn($struct) -> $type = |value| value.$field;)*)*
    };
}

/// Each type has the given traits, and can be shared between threads.
macro_rules! implements {
    ($($type:ty: $($trait:path),*;)*) => {
        $({
            fn holds<T: Send + Sync + Unpin $(+ $trait)*>() {}
            holds::<$type>();
        })*
    };
}

/// Each enum starts with these variants, in this order, so that `as` gives the same numbers.
macro_rules! numbered {
    ($($enum:ident { $($variant:ident),* })*) => {
        $({
            let numbers = [$($enum::$variant as usize),*];
            assert_eq!(Vec::from(numbers), Vec::from_iter(0..numbers.len()), stringify!($enum));
        })*
    };
}

pub(crate) use {fields, implements, numbered, typed};
