//! The variables that are in scope.

use std::collections::BTreeMap;

use aggd_vm::ir::Var;

#[derive(Default)]
pub(super) struct Scopes<'a> {
    /// Each name's declarations, outermost first, with how many scopes were open at each.
    visible: BTreeMap<&'a str, Vec<(Var, usize)>>,
    /// The names that each open scope declares.
    open: Vec<Vec<&'a str>>,
    /// By variable.
    used: Vec<bool>,
}

impl<'a> Scopes<'a> {
    pub(super) fn open(&mut self) {
        self.open.push(Vec::new());
    }

    pub(super) fn close(&mut self) {
        for name in self.open.pop().unwrap_or_default() {
            self.visible.entry(name).or_default().pop();
        }
    }

    /// A variable that no name stands for.
    pub(super) fn temporary(&mut self) -> Var {
        self.used.push(false);
        Var(self.used.len() as u32 - 1)
    }

    pub(super) fn declare(&mut self, name: &'a str) -> Var {
        let var = self.temporary();
        self.visible.entry(name).or_default().push((var, self.open.len()));
        if let Some(innermost) = self.open.last_mut() {
            innermost.push(name);
        }
        var
    }

    /// The variable that `name` stands for, which then counts as used.
    pub(super) fn find(&mut self, name: &str) -> Option<Var> {
        let &(var, _) = self.visible.get(name)?.last()?;
        self.used[var.0 as usize] = true;
        Some(var)
    }

    pub(super) fn is_used(&self, var: Var) -> bool {
        self.used[var.0 as usize]
    }

    /// How many variables in scope are called `name`, hidden ones included.
    pub(super) fn declarations(&self, name: &str) -> usize {
        self.visible.get(name).map_or(0, Vec::len)
    }

    pub(super) fn is_in_innermost(&self, name: &str) -> bool {
        self.visible.get(name).and_then(|all| all.last()).is_some_and(|&(_, depth)| depth == self.open.len())
    }

    pub(super) fn names(&self) -> Vec<&'a str> {
        self.open.concat()
    }
}
