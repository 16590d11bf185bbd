//! What kinds of argument a call has. A function that is not inlined has fast code for each signature.

use crate::ir::Sort;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Any,
    /// Not a field, and perhaps a float of some sort.
    Local(Option<Sort>),
    /// A field with an entry for every neighbor that may be aligned in the call.
    Field(Option<Sort>),
}

/// Arguments past the first [`Signature::LONGEST`] count as [`Argument::Any`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signature([Argument; Signature::LONGEST]);

impl Signature {
    const LONGEST: usize = 12;
    pub(crate) const UNKNOWN: Signature = Signature([Argument::Any; Signature::LONGEST]);

    #[inline]
    pub(crate) fn of(arguments: impl Iterator<Item = Argument>) -> Signature {
        let mut signature = Signature::UNKNOWN;
        signature.0.iter_mut().zip(arguments).for_each(|(slot, argument)| *slot = argument);
        signature
    }

    pub(super) fn argument(&self, index: usize) -> Argument {
        self.0.get(index).copied().unwrap_or(Argument::Any)
    }
}
