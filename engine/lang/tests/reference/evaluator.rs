//! The big-step rules of the higher-order field calculus, taken literally: a value tree holds every
//! subexpression, and each one is evaluated against the matching subtrees of the neighbors' trees.
//!
//! An environment stands in for substitution, so reading a variable applies rule E-FLD.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::builtins;
use crate::syntax::{Expr, Function, Name, Program};

pub(crate) type Field = BTreeMap<usize, Val>;

#[derive(Clone, Debug)]
pub(crate) enum Val {
    Number(f64),
    Bool(bool),
    Tuple(Vec<Val>),
    Record(BTreeMap<char, Val>),
    Function(Rc<Function>, Bindings),
    Field(Field),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Bindings(Option<Rc<(Name, Val, Bindings)>>);

impl Bindings {
    fn with(&self, name: &Name, value: Val) -> Bindings {
        Bindings(Some(Rc::new((name.clone(), value, self.clone()))))
    }

    fn get(&self, name: &str) -> &Val {
        let (bound, value, outer) = &**self.0.as_ref().expect("the program is closed");
        if **bound == *name { value } else { outer.get(name) }
    }
}

pub(crate) struct Tree {
    pub(crate) root: Val,
    children: Vec<Tree>,
}

/// The value-tree environment: the latest trees of the aligned devices, this one included.
pub(crate) type Trees<'t> = BTreeMap<usize, &'t Tree>;

fn select<'t>(trees: &Trees<'t>, subtree: impl Fn(&'t Tree) -> Option<&'t Tree>) -> Trees<'t> {
    trees.iter().filter_map(|(&id, tree)| Some((id, subtree(tree)?))).collect()
}

fn nth<'t>(trees: &Trees<'t>, index: usize) -> Trees<'t> {
    select(trees, |tree| tree.children.get(index))
}

fn roots(trees: &Trees<'_>) -> Field {
    trees.iter().map(|(&id, tree)| (id, tree.root.clone())).collect()
}

fn leaf(root: Val) -> Tree {
    Tree { root, children: Vec::new() }
}

/// The tree whose value is that of its last child.
fn ending_in(children: Vec<Tree>) -> Tree {
    Tree { root: children[children.len() - 1].root.clone(), children }
}

/// One firing of one device.
pub(crate) struct Firing<'a> {
    pub(crate) program: &'a Program,
    pub(crate) id: usize,
    pub(crate) level: Option<f64>,
    pub(crate) range: &'a dyn Fn(usize) -> f64,
}

impl Firing<'_> {
    pub(crate) fn eval(&self, expr: &Expr, vars: &Bindings, trees: &Trees<'_>) -> Tree {
        let part = |index: usize, expr: &Expr, vars: &Bindings| self.eval(expr, vars, &nth(trees, index));
        let parts = |exprs: &[Expr]| {
            exprs.iter().enumerate().map(|(index, expr)| part(index, expr, vars)).collect::<Vec<_>>()
        };
        match expr {
            // E-LOC
            Expr::Number(number) => leaf(Val::Number(*number)),
            Expr::Bool(truth) => leaf(Val::Bool(*truth)),
            Expr::Lambda(lambda) => leaf(Val::Function(lambda.clone(), vars.clone())),
            Expr::Def(name) => {
                let def = self.program.defs.iter().find(|def| def.name == *name).expect("the def exists");
                leaf(Val::Function(def.clone(), Bindings::default()))
            }
            // E-FLD
            Expr::Var(name) => {
                let mut value = vars.get(name).clone();
                if let Val::Field(field) = &mut value {
                    field.retain(|id, _| *id == self.id || trees.contains_key(id));
                }
                leaf(value)
            }
            // E-B-APP
            Expr::Builtin(name, args) => {
                let children = parts(args);
                let args: Vec<Val> = children.iter().map(|child| child.root.clone()).collect();
                let aligned: BTreeSet<usize> = trees.keys().copied().chain([self.id]).collect();
                Tree { root: builtins::apply(self, name, &args, &aligned), children }
            }
            // E-D-APP
            Expr::Apply(callee, args) => {
                let mut children = parts(args);
                children.push(part(args.len(), callee, vars));
                self.apply(children, trees)
            }
            Expr::Let(name, pair) => {
                let value = part(0, &pair[0], vars);
                let body = part(1, &pair[1], &vars.with(name, value.root.clone()));
                ending_in(vec![value, body])
            }
            // E-IF
            Expr::If(three) => {
                let condition = part(0, &three[0], vars);
                let taken = condition.root.truth();
                let same =
                    select(trees, |tree| (tree.children[0].root.truth() == taken).then(|| &tree.children[1]));
                ending_in(vec![condition, self.eval(&three[if taken { 1 } else { 2 }], vars, &same)])
            }
            // E-NBR
            Expr::Nbr(value) => {
                let (own, mut field) = (part(0, value, vars), roots(&nth(trees, 0)));
                field.insert(self.id, own.root.clone());
                Tree { root: Val::Field(field), children: vec![own] }
            }
            // E-REP
            Expr::Rep(name, pair) => {
                let init = part(0, &pair[0], vars);
                let previous = nth(trees, 1).get(&self.id).map_or(&init.root, |tree| &tree.root).clone();
                ending_in(vec![init, part(1, &pair[1], &vars.with(name, previous))])
            }
            // E-SHARE
            Expr::Share(name, pair) => {
                let (init, mut field) = (part(0, &pair[0], vars), roots(&nth(trees, 1)));
                field.entry(self.id).or_insert(init.root.clone());
                ending_in(vec![init, part(1, &pair[1], &vars.with(name, Val::Field(field)))])
            }
            Expr::Exchange(name, three) => {
                let (init, mut field) = (part(0, &three[0], vars), roots(&nth(trees, 2)));
                for (sender, sent) in &mut field {
                    if let Val::Field(entries) = sent {
                        *sent = entries.get(&self.id).unwrap_or(&entries[sender]).clone();
                    }
                }
                field.entry(self.id).or_insert(init.root.clone());
                let vars = vars.with(name, Val::Field(field));
                let (result, sent) = (part(1, &three[1], &vars), part(2, &three[2], &vars));
                Tree { root: result.root.clone(), children: vec![init, result, sent] }
            }
            Expr::Spawn(pair) => self.spawn(parts(&pair[..]), trees),
        }
    }

    /// `children` are the trees of the arguments and then of the function.
    fn apply(&self, mut children: Vec<Tree>, trees: &Trees<'_>) -> Tree {
        let at = children.len() - 1;
        let Val::Function(function, captured) = children[at].root.clone() else { panic!("not a function") };
        let is_same = |value: &Val| matches!(value, Val::Function(other, _) if other.name == function.name);
        let same = select(trees, |tree| is_same(&tree.children[at].root).then(|| &tree.children[at + 1]));
        let vars = function
            .params
            .iter()
            .zip(&children)
            .fold(captured, |vars, (name, arg)| vars.with(name, arg.root.clone()));
        children.push(self.eval(&function.body, &vars, &same));
        ending_in(children)
    }

    /// Calls a function that uses no aggregate construct.
    pub(crate) fn apply_local(&self, function: &Val, args: [Val; 2]) -> Val {
        self.apply(args.into_iter().chain([function.clone()]).map(leaf).collect(), &Trees::new()).root
    }

    /// After the trees of the keys and the process comes the tree of one call for each instance.
    fn spawn(&self, mut children: Vec<Tree>, trees: &Trees<'_>) -> Tree {
        let key_of = |instance: &Tree| instance.children[0].root.number() as u32;
        let instances = trees.values().flat_map(|tree| &tree.children[2..]);
        let spreading = instances.filter(|instance| instance.root.items()[1].truth()).map(key_of);
        let keys: BTreeSet<u32> =
            children[0].root.items().iter().map(|key| key.number() as u32).chain(spreading).collect();
        let mut pairs = Vec::new();
        for key in keys {
            let same =
                select(trees, |tree| tree.children[2..].iter().find(|instance| key_of(instance) == key));
            let key = Val::Number(key.into());
            let instance = self.apply(vec![leaf(key.clone()), leaf(children[1].root.clone())], &same);
            pairs.push(Val::Tuple(vec![key, instance.root.items()[0].clone()]));
            children.push(instance);
        }
        Tree { root: Val::Tuple(pairs), children }
    }
}

impl Val {
    pub(crate) fn number(&self) -> f64 {
        if let Val::Number(number) = self { *number } else { panic!("not a number: {self:?}") }
    }

    pub(crate) fn truth(&self) -> bool {
        if let Val::Bool(truth) = self { *truth } else { panic!("not a boolean: {self:?}") }
    }

    pub(crate) fn items(&self) -> &[Val] {
        if let Val::Tuple(items) = self { items } else { panic!("not a tuple: {self:?}") }
    }
}
