//! Which functions a program uses, which of them recurse, and what each captures.

use std::collections::{BTreeSet, HashSet};

use aggd_core::Diagnostic;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use crate::ir::{Expr, FunctionId, Kind, Module, Var};

/// Captures, summed over all functions. Nested lambdas can make this the square of the source's size.
const MOST_CAPTURES: usize = 200_000;

/// Facts about the functions that the main block can reach.
#[derive(Default)]
pub(super) struct Usage {
    /// Each after the functions that it calls by name, but for recursion.
    pub(super) reachable: Vec<FunctionId>,
    facts: Vec<Facts>,
    assigned: HashSet<Var>,
    captured: HashSet<Var>,
    /// Whether lambdas share what they capture with their maker.
    are_shared: bool,
}

#[derive(Default)]
struct Facts {
    declared: HashSet<Var>,
    captures: BTreeSet<Var>,
    /// The functions that name this one.
    referrers: Vec<FunctionId>,
    /// Functions with the same number call each other by name.
    cycle: usize,
    expressions: usize,
}

impl Usage {
    pub(super) fn of(module: &Module) -> Result<Usage, Diagnostic> {
        let facts = module.functions.iter().map(|_| Facts::default()).collect();
        let mut usage = Usage { facts, are_shared: module.semantics.shares_variables(), ..Usage::default() };
        let mut calls = DiGraphMap::<FunctionId, ()>::new();
        let (mut waiting, mut seen) = (vec![module.main], HashSet::from([module.main]));
        while let Some(function) = waiting.pop() {
            calls.add_node(function);
            for named in usage.scan(module, function, &mut calls) {
                usage.facts[named.0 as usize].referrers.push(function);
                waiting.extend(seen.insert(named).then_some(named));
            }
        }
        for (cycle, members) in kosaraju_scc(&calls).into_iter().enumerate() {
            members.iter().for_each(|member| usage.facts[member.0 as usize].cycle = cycle);
            usage.reachable.extend(members);
        }
        usage.pass_captures_outward(module)?;
        usage.captured = usage.facts.iter().flat_map(|facts| &facts.captures).copied().collect();
        Ok(usage)
    }

    /// What `function` captures, in the order that a closure holds it.
    pub(super) fn captures(&self, function: FunctionId) -> &BTreeSet<Var> {
        &self.facts[function.0 as usize].captures
    }

    pub(super) fn expressions(&self, function: FunctionId) -> usize {
        self.facts[function.0 as usize].expressions
    }

    pub(super) fn is_recursive_call(&self, caller: FunctionId, callee: FunctionId) -> bool {
        self.facts[caller.0 as usize].cycle == self.facts[callee.0 as usize].cycle
    }

    pub(super) fn is_assigned(&self, var: Var) -> bool {
        self.assigned.contains(&var)
    }

    pub(super) fn is_captured(&self, var: Var) -> bool {
        self.captured.contains(&var)
    }

    pub(super) fn is_shared(&self, var: Var) -> bool {
        self.are_shared && self.is_captured(var)
    }

    /// Records what one function declares and reads, and gives the functions that it names.
    fn scan(
        &mut self,
        module: &Module,
        id: FunctionId,
        calls: &mut DiGraphMap<FunctionId, ()>,
    ) -> BTreeSet<FunctionId> {
        let (function, facts) = (&module.functions[id.0 as usize], &mut self.facts[id.0 as usize]);
        facts.declared.extend(&function.params);
        let mut named = BTreeSet::new();
        let mut waiting: Vec<&Expr> = vec![&function.body];
        while let Some(expr) = waiting.pop() {
            facts.expressions += 1;
            waiting.extend(expr.operands());
            match &expr.kind {
                Kind::Var(var) => facts.captures.extend([var]),
                Kind::Assign(var, _) => {
                    facts.captures.insert(*var);
                    self.assigned.insert(*var);
                }
                Kind::Let(var, _) => facts.declared.extend([var]),
                Kind::Rep(rep) => facts.declared.extend([rep.var]),
                Kind::Share(share) => facts.declared.extend(share.own.into_iter().chain([share.heard])),
                Kind::Function(other) => named.extend([other]),
                Kind::Call(callee, _) => {
                    if let Kind::Function(callee) = callee.kind {
                        calls.add_edge(id, callee, ());
                    }
                }
                _ => {}
            }
        }
        facts.captures.retain(|var| !facts.declared.contains(var));
        named
    }

    /// A function captures whatever the lambdas inside it capture from further out.
    fn pass_captures_outward(&mut self, module: &Module) -> Result<(), Diagnostic> {
        let direct = |&function: &FunctionId| self.captures(function).iter().map(move |&var| (function, var));
        let mut waiting: Vec<(FunctionId, Var)> = self.reachable.iter().flat_map(direct).collect();
        let mut passed = 0;
        while let Some((function, var)) = waiting.pop() {
            for referrer in self.facts[function.0 as usize].referrers.clone() {
                let facts = &mut self.facts[referrer.0 as usize];
                if !facts.declared.contains(&var) && facts.captures.insert(var) {
                    waiting.push((referrer, var));
                    passed += 1;
                }
            }
            if passed > MOST_CAPTURES {
                let span = module.functions[function.0 as usize].body.span;
                let message =
                    format!("the program's lambdas capture more than {MOST_CAPTURES} values in all");
                return Err(Diagnostic::error(span, message).hint("nest them less deeply, or pass arguments"));
            }
        }
        Ok(())
    }
}
