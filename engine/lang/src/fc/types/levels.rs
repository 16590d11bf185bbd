//! Whether a value is local or a field, as a formula: a level is a field if any of its atoms is.

use std::collections::BTreeSet;

/// A position in [`Levels`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Level(usize);

impl Level {
    /// The atom that is known to be a field.
    pub(super) const FIELD: Level = Level(0);
    /// The join of nothing.
    pub(super) const LOCAL: Level = Level(1);
}

enum Node {
    Atom { depth: u32 },
    Join(Vec<Level>),
}

pub(super) struct Levels(Vec<Node>);

impl Levels {
    pub(super) fn new() -> Levels {
        Levels(vec![Node::Atom { depth: 0 }, Node::Join(vec![])])
    }

    pub(super) fn unknown(&mut self, depth: u32) -> Level {
        self.add(Node::Atom { depth })
    }

    /// The level of a pointwise operation on `levels`.
    pub(super) fn join(&mut self, levels: Vec<Level>) -> Level {
        match self.flatten(levels)[..] {
            [] => Level::LOCAL,
            [only] => only,
            ref several => self.add(Node::Join(several.to_vec())),
        }
    }

    /// The atoms of `level`, sorted: none if it is local, and [`Level::FIELD`] alone if it is a field.
    pub(super) fn atoms(&mut self, level: Level) -> Vec<Level> {
        let Node::Join(parts) = &self.0[level.0] else { return vec![level] };
        let atoms = self.flatten(parts.clone());
        self.0[level.0] = Node::Join(atoms.clone());
        atoms
    }

    pub(super) fn is_field(&self, level: Level) -> bool {
        self.flatten(vec![level]) == [Level::FIELD]
    }

    pub(super) fn depth(&self, atom: Level) -> u32 {
        if let Node::Atom { depth } = self.0[atom.0] { depth } else { 0 }
    }

    /// Keeps the atoms of `level` from generalizing any deeper than `depth`.
    pub(super) fn raise(&mut self, level: Level, depth: u32) {
        for atom in self.atoms(level) {
            self.0[atom.0] = Node::Atom { depth: depth.min(self.depth(atom)) };
        }
    }

    /// Makes two levels the same if one is a lone unknown that can stand for the other.
    pub(super) fn substitute(&mut self, left: Level, right: Level) -> bool {
        let (left, right) = (self.atoms(left), self.atoms(right));
        let lone = |side: &[Level], other: &[Level]| match *side {
            [atom] if atom != Level::FIELD && !other.contains(&atom) => Some((self.depth(atom), atom)),
            _ => None,
        };
        // Replacing the deeper and newer one loses the least generality, and keeps chains short.
        let Some((depth, atom)) = lone(&left, &right).max(lone(&right, &left)) else { return left == right };
        self.0[atom.0] = Node::Join(if left == [atom] { right } else { left });
        self.raise(atom, depth);
        true
    }

    fn flatten(&self, mut waiting: Vec<Level>) -> Vec<Level> {
        let mut seen = BTreeSet::new();
        while let Some(level) = waiting.pop() {
            match &self.0[level.0] {
                _ if level == Level::FIELD => return vec![level],
                _ if level == Level::LOCAL || !seen.insert(level) => {}
                Node::Join(parts) => waiting.extend(parts),
                Node::Atom { .. } => {}
            }
        }
        seen.into_iter().filter(|level| matches!(self.0[level.0], Node::Atom { .. })).collect()
    }

    fn add(&mut self, node: Node) -> Level {
        self.0.push(node);
        Level(self.0.len() - 1)
    }
}
