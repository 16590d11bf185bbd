//! What the fields of a settings struct are made of.

use aggd_core::{FileId, Span};
use serde::{Deserialize, Deserializer};

/// Declares `Name(T)`, a checked value: `setting!(Name(T), "what is expected", |raw: Raw| Option<T>)`.
///
/// The error says what is expected, also if the value is no `Raw`. With `parts` before the closure, the parts
/// of `Raw` speak for themselves.
#[macro_export]
macro_rules! setting {
    ($vis:vis $name:ident($type:ty), $expected:expr, parts $check:expr) => {
        $crate::setting!(@ $vis $name($type), $expected, |input| ::serde::Deserialize::deserialize(input).map($check));
    };
    ($vis:vis $name:ident($type:ty), $expected:expr, $check:expr) => {
        $crate::setting!(@ $vis $name($type), $expected, |input| Ok(::serde::Deserialize::deserialize(input).ok().and_then($check)));
    };
    (@ $vis:vis $name:ident($type:ty), $expected:expr, |$input:ident| $read:expr) => {
        $vis struct $name($vis $type);

        impl $name {
            #[allow(dead_code, reason = "a pattern may take the value instead")]
            $vis fn get(self) -> $type {
                self.0
            }
        }

        impl<'de> ::serde::Deserialize<'de> for $name {
            fn deserialize<D: ::serde::Deserializer<'de>>($input: D) -> ::std::result::Result<$name, D::Error> {
                let refuse = || ::serde::de::Error::invalid_value(::serde::de::Unexpected::Unit, &&$expected[..]);
                $read.and_then(|checked| checked.map($name).ok_or_else(refuse))
            }
        }
    };
}

/// A list, for which a single value may stand. The reader knows it by its name.
#[derive(Deserialize)]
pub struct OneOrMany<T>(pub Vec<T>);

impl<T> OneOrMany<T> {
    /// Each item, converted.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Vec<U> {
        self.0.into_iter().map(convert).collect()
    }
}

/// A setting, with its place if a file gave it.
#[derive(Clone, Debug)]
pub struct Placed<T> {
    /// The setting.
    pub value: T,
    /// Where its value is written.
    pub place: Option<Span>,
}

impl<T> Placed<T> {
    /// Another value at the same place.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Placed<U> {
        Placed { value: convert(self.value), place: self.place }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Placed<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Placed<T>, D::Error> {
        /// The reader knows this by its name.
        #[derive(Deserialize)]
        struct WithSpan<T>(u32, u32, u32, T);
        let WithSpan(file, start, end, value) = WithSpan::deserialize(input)?;
        Ok(Placed { value, place: Some(Span { file: FileId(file), start, end }) })
    }
}
