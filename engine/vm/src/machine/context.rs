//! The machine as natives see it.

use aggd_core::{DeviceId, Input, Items, Keeping, Neighbor, Position, Text, Value};

use super::Machine;
use super::columns::{Column, Domain, Field, LANES};
use super::gather::ABSENT;
use crate::ir::Delivery;
use crate::{Body, Context, Fault, PerEntry};

/// A native in progress. Its first place holds what it sends and aligns; its second, what it calls.
pub(super) struct Site<'m, 'a> {
    pub(super) machine: &'m mut Machine<'a>,
    pub(super) place: Option<u32>,
}

impl Site<'_, '_> {
    fn place(&self) -> Result<u32, Fault> {
        self.place.ok_or_else(|| Fault::new("a function cannot be called, nor a neighbor read, from here"))
    }
}

impl Context for Site<'_, '_> {
    fn input(&self) -> &Input<'_> {
        self.machine.input
    }

    fn is_first_round(&self) -> bool {
        self.machine.is_first_round
    }

    fn random(&mut self) -> f64 {
        let seed = self.machine.input.seed;
        // Forking mixes the seed, so that devices with nearby seeds draw unrelated numbers.
        let bits = self.machine.random.get_or_insert_with(|| fastrand::Rng::with_seed(seed).fork()).u64(..);
        (bits >> 11) as f64 / (1u64 << 53) as f64
    }

    fn charge(&mut self, steps: u64) -> Result<(), Fault> {
        self.machine.budget.spend(steps)
    }

    fn items(&mut self, values: &[Value]) -> Items {
        self.machine.work.pool.items(values.iter())
    }

    fn recycle(&mut self, mut value: Value) {
        self.machine.work.pool.recycle(&mut value);
    }

    fn output(&mut self, name: &Text, value: &Value) -> Result<(), Fault> {
        self.machine.output(name, value.clone())
    }

    fn kept(&mut self) -> &mut Vec<Keeping> {
        self.machine.kept
    }

    fn stored(&self, key: &str) -> Option<Value> {
        self.machine.work.store.get(key, self.machine.input.sensors).cloned()
    }

    fn store(&mut self, key: &Text, value: Option<&Value>) -> Result<(), Fault> {
        let value = value.map(|value| self.machine.keep(value, "a stored value")).transpose()?;
        self.machine.work.store.set(key, value, self.machine.input.sensors)
    }

    fn stored_keys(&self) -> Vec<Text> {
        self.machine.work.store.keys(self.machine.input.sensors)
    }

    fn field_len(&self, field: &Value) -> Result<usize, Fault> {
        Ok(self.machine.work.columns.field(field)?.domain.entries())
    }

    fn field_entry(&mut self, field: &Value, index: usize) -> Result<(DeviceId, Value), Fault> {
        let (id, entry) = self.machine.identified_entry(self.machine.work.columns.field(field)?, index)?;
        self.machine.budget.read(&entry)?;
        Ok((id, entry))
    }

    fn field_from(&mut self, entries: &[(DeviceId, Value)], own: Value) -> Result<Value, Fault> {
        let neighbors = self.machine.input.neighbors;
        self.charge(neighbors.len() as u64)?;
        let listed =
            |neighbor: Neighbor<'_>| match entries.binary_search_by_key(&neighbor.site.id, |entry| entry.0) {
                Ok(index) => entries[index].1.clone(),
                Err(_) => ABSENT,
            };
        let mut values = self.machine.work.pool.buffer();
        values.extend(neighbors.iter().map(listed));
        self.machine.field_of_present(Domain::everyone(neighbors.len()), values, own)
    }

    fn field_of(&mut self, own: Value, entry: &dyn Fn(&Neighbor<'_>) -> Value) -> Result<Value, Fault> {
        let machine = &mut *self.machine;
        let domain = machine.alignment.domain(&mut machine.work.columns)?;
        let mut values = machine.work.pool.buffer();
        for &member in machine.work.columns.members(domain) {
            values.push(machine.budget.accept(entry(&machine.input.neighbors.at(member as usize)))?);
        }
        values.push(own);
        machine.field_of_entries(domain, values)
    }

    fn field_of_vectors(
        &mut self,
        axes: usize,
        own: Position,
        entry: &dyn Fn(&Neighbor<'_>) -> Position,
    ) -> Result<Value, Fault> {
        let (Machine { alignment, work, input, .. }, axes) = (&mut *self.machine, axes.min(own.len()));
        let domain = alignment.domain(&mut work.columns)?;
        let first = work.columns.allocate(domain.entries(), axes);
        for position in 0..domain.entries() {
            let member = work.columns.members(domain).get(position);
            let vector = member.map_or(own, |&member| entry(&input.neighbors.at(member as usize)));
            let rows = work.columns.rows_mut(first);
            (0..axes).for_each(|axis| rows[axis * first.groups as usize * LANES + position] = vector[axis]);
        }
        let column =
            work.columns.split(axes, |_, axis| Column::Numbers(first.start + axis as u32 * first.groups));
        self.machine.finish(Field { domain, column })
    }

    fn lift(&mut self, args: &[Value], each: PerEntry<'_>) -> Result<Value, Fault> {
        let place = self.place;
        self.machine.lift(args, &mut |machine, row| {
            row.iter().try_for_each(|arg| machine.budget.read(arg))?;
            let result = each(&mut Site { machine, place }, row)?;
            machine.budget.accept(result)
        })
    }

    fn call(&mut self, function: &Value, args: &[Value]) -> Result<Value, Fault> {
        self.machine.call(function, args, self.place()? + 1)
    }

    fn aligned(&mut self, key: &Value, among: Option<&Value>, body: Body<'_>) -> Result<Value, Fault> {
        let among = among.map(|field| self.machine.work.columns.field(field)).transpose()?;
        let (place, key) = (self.place()?, self.machine.key(key)?);
        self.machine.in_subtree(place, key, |machine| {
            if let Some(field) = among {
                machine.alignment.confine(field.domain, &mut machine.work.columns)?;
            }
            body(&mut Site { machine, place: Some(0) })
        })
    }

    fn heard(&mut self, init: &Value) -> Result<Value, Fault> {
        self.machine.hear(self.place()?, init, Delivery::Broadcast)
    }

    fn send(&mut self, value: &Value) -> Result<(), Fault> {
        let value = self.machine.budget.accept(value.clone())?;
        self.machine.broadcast(self.place()?, &value)
    }

    fn eval(&mut self, source: &Text) -> Result<Value, Fault> {
        self.machine.eval(source, self.place()? + 1)
    }

    fn signature(&self, function: &Value) -> Option<(String, usize)> {
        self.machine.function(function).map(|(name, code)| (name.to_owned(), code.params))
    }
}
