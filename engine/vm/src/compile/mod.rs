//! From IR to bytecode.

mod emit;
mod layout;
mod specialize;
mod split;
mod usage;

use std::sync::Arc;

use aggd_core::{Diagnostic, Text};

use crate::bytecode::{SourceMap, Unit};
use crate::ir::Module;

pub(crate) use layout::{Construct, Layout, Layouts};
pub(crate) use specialize::{Pure, Sent, Specialized, specialize};

/// Compiles the functions that `module`'s main block can reach.
pub(crate) fn unit(mut module: Module, origin: Option<Text>) -> Result<Unit, Diagnostic> {
    module.functions.iter_mut().for_each(|function| split::sent_tuples(&mut function.body));
    let usage = usage::Usage::of(&module)?;
    let (layouts, placements) = layout::number(&module, &usage)?;
    let mut sites = Vec::new();
    let mut chunks: Vec<_> = module.functions.iter().map(|_| None).collect();
    let mut inlining_allowance = emit::INLINING_ALLOWANCE;
    for &function in &usage.reachable {
        let emitter = emit::Emitter::new(&module, &usage, &placements, &mut sites, &mut inlining_allowance);
        chunks[function.0 as usize] = Some(emitter.function(function));
    }
    let Module { functions, main, semantics, sources } = module;
    let names = functions.into_iter().map(|function| function.name).collect();
    Ok(Unit { chunks, main, semantics, layouts, map: Arc::new(SourceMap { sources, names, sites }), origin })
}
