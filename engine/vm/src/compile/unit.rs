//! A compiled module: general code for each function, and fast code for the ways in which it is called.

use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use aggd_core::{Diagnostic, Text, Value};

use super::emit::{self, Mode, Source};
use super::layout::{self, Layouts};
use super::usage::Usage;
use super::{Signature, split};
use crate::Semantics;
use crate::bytecode::Chunk;
use crate::fault::SourceMap;
use crate::ir::{Expr, FunctionId, Kind, Module};

/// The expressions that one piece of fast code may inline or compile again.
const ALLOWANCE: usize = 20_000;
/// The pieces that get that allowance; later ones get none.
const GENEROUS_PIECES: usize = 32;
/// A function that is called with more signatures runs its general code for the rest.
const VARIANTS: usize = 4;

pub(crate) struct Unit {
    source: Source,
    /// By function number; none for a function that the program never refers to.
    code: Vec<Option<Code>>,
    /// The main block as a whole round runs it on the fast route.
    pub(crate) fast_round: Option<Chunk>,
    pieces: AtomicUsize,
    pub(crate) layouts: Layouts,
    pub(crate) map: Arc<SourceMap>,
    /// For a module made by `eval`, its text.
    pub(crate) origin: Option<Text>,
}

pub(crate) struct Code {
    pub(crate) params: usize,
    pub(crate) captures: usize,
    pub(crate) general: Chunk,
    variants: [OnceLock<Box<(Signature, Chunk)>>; VARIANTS],
}

impl Unit {
    /// Compiles the functions that `module`'s main block can reach.
    pub(crate) fn new(mut module: Module, origin: Option<Text>) -> Result<Unit, Diagnostic> {
        module.functions.iter_mut().for_each(|function| split::sent_tuples(&mut function.body));
        let usage = Usage::of(&module)?;
        let (layouts, placements) = layout::number(&module, &usage)?;
        let names = module.functions.iter().map(|function| function.name.clone()).collect();
        let map = Arc::new(SourceMap { sources: module.sources.clone(), names });
        let mut code = Vec::from_iter(module.functions.iter().map(|_| None));
        let source = Source { module, usage, placements, is_evaluated: origin.is_some() };
        for &id in &source.usage.reachable {
            code[id.0 as usize] = Some(Code {
                params: source.module.functions[id.0 as usize].params.len(),
                captures: source.usage.captures(id).len(),
                general: emit::chunk(&source, id, &Signature::UNKNOWN, Mode::General, 0),
                variants: Default::default(),
            });
        }
        let whole = || emit::chunk(&source, source.module.main, &Signature::UNKNOWN, Mode::Round, ALLOWANCE);
        let fast_round = origin.is_none().then(whole);
        let mut unit = Unit { source, code, fast_round, pieces: AtomicUsize::new(0), layouts, map, origin };
        let bodies = unit.source.module.functions.iter_mut().zip(&unit.code);
        bodies.filter(|pair| pair.1.is_none()).for_each(|(function, _)| dismantle(&mut function.body));
        Ok(unit)
    }

    pub(crate) fn main(&self) -> FunctionId {
        self.source.module.main
    }

    #[inline]
    pub(crate) fn semantics(&self) -> &dyn Semantics {
        &*self.source.module.semantics
    }

    #[inline]
    pub(crate) fn code(&self, function: FunctionId) -> Option<&Code> {
        self.code.get(function.0 as usize)?.as_ref()
    }

    /// The fast code of a function for a signature, which is compiled the first time that it is wanted.
    #[inline]
    pub(crate) fn variant<'u>(&'u self, code: &'u Code, signature: Signature) -> &'u Chunk {
        let compile = || {
            let is_early = self.pieces.fetch_add(1, Ordering::Relaxed) < GENEROUS_PIECES;
            let (function, allowance) = (code.general.function, if is_early { ALLOWANCE } else { 0 });
            Box::new((signature, emit::chunk(&self.source, function, &signature, Mode::Call, allowance)))
        };
        let mut variants = code.variants.iter().map(|slot| slot.get_or_init(compile));
        variants.find(|variant| variant.0 == signature).map_or(&code.general, |variant| &variant.1)
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        self.source.module.functions.iter_mut().for_each(|function| dismantle(&mut function.body));
    }
}

/// Frees an expression without recursion: the thread that drops a program may have a small stack.
fn dismantle(expr: &mut Expr) {
    let take = |expr: &mut Expr| mem::replace(&mut expr.kind, Kind::Const(Value::Null)).at(expr.span);
    let mut waiting = vec![take(expr)];
    while let Some(mut next) = waiting.pop() {
        waiting.extend(next.operands_mut().into_iter().map(take));
    }
}
