//! Copies numbers and booleans out of the neighbors' exports into columns. Each function gives up at the
//! first entry that is not shaped like the device's own.

use aggd_core::{DeviceId, Neighbor, Slot, Value};

use super::columns::{Column, Columns, LANES, WIDEST_SPLIT};

#[inline(always)]
pub(super) fn number(value: &Value) -> Option<f64> {
    if let Value::Number(number) = *value { Some(number) } else { None }
}

#[inline(always)]
fn truth(value: &Value) -> Option<f64> {
    if let Value::Bool(truth) = *value { Some(truth.into()) } else { None }
}

/// What a neighbor sent to everyone from `place`.
#[inline(always)]
pub(super) fn sent<'a>(neighbor: &Neighbor<'a>, place: u32) -> Option<&'a Value> {
    if let Slot::Value(value) = neighbor.export.slots.get(place as usize)? { Some(value) } else { None }
}

/// A column of what `read` gives for each neighbor.
#[inline(always)]
pub(super) fn scalars(
    columns: &mut Columns,
    neighbors: &[Neighbor<'_>],
    own: f64,
    read: impl Fn(&Neighbor<'_>) -> Option<f64>,
) -> Option<u32> {
    let (start, _, room) = columns.new_numbers(neighbors.len() + 1);
    let (groups, rest) = neighbors.as_chunks::<LANES>();
    let (last, full) = room.split_last_mut()?;
    for (cells, group) in full.iter_mut().zip(groups) {
        for (cell, neighbor) in cells.iter_mut().zip(group) {
            *cell = read(neighbor)?;
        }
    }
    last[rest.len()] = own;
    for (cell, neighbor) in last.iter_mut().zip(rest) {
        *cell = read(neighbor)?;
    }
    Some(start)
}

#[inline(always)]
fn all_numbers<T, const N: usize>(items: &[T; N], read: impl Fn(&T) -> Option<f64>) -> Option<[f64; N]> {
    let mut numbers = [0.0; N];
    for (number, item) in numbers.iter_mut().zip(items) {
        *number = read(item)?;
    }
    Some(numbers)
}

/// `N` columns, without their own entries, of the row that `read` gives for each neighbor.
#[inline(always)]
fn rows<const N: usize>(
    columns: &mut Columns,
    neighbors: &[Neighbor<'_>],
    read: impl Fn(&Neighbor<'_>) -> Option<[f64; N]>,
) -> Option<[u32; N]> {
    let groups = (neighbors.len() + 1).div_ceil(LANES);
    let (start, _, mut room) = columns.new_numbers(N * groups * LANES);
    let mut parts: [&mut [f64]; N] = std::array::from_fn(|_| {
        let (part, rest) = std::mem::take(&mut room).split_at_mut(groups);
        room = rest;
        &mut part.as_flattened_mut()[..neighbors.len()]
    });
    for row in 0..neighbors.len() {
        for (part, number) in parts.iter_mut().zip(read(&neighbors[row])?) {
            part[row] = number;
        }
    }
    Some(std::array::from_fn(|index| start + (index * groups) as u32))
}

/// One place of the aligned neighbors' exports.
pub(super) struct Entries<'a> {
    pub(super) neighbors: &'a [Neighbor<'a>],
    pub(super) place: u32,
    pub(super) reader: DeviceId,
}

/// An item of a tuple, itself perhaps an item of another.
struct Route<'a> {
    outer: Option<&'a Route<'a>>,
    index: usize,
    arity: usize,
}

impl Entries<'_> {
    /// The entries as columns, if `own` holds only numbers and booleans.
    #[inline]
    pub(super) fn unpack(&self, columns: &mut Columns, own: &Value) -> Option<Column> {
        let quickly = match own {
            Value::Bool(own) => {
                scalars(columns, self.neighbors, (*own).into(), |from| truth(sent(from, self.place)?))
                    .map(Column::Bools)
            }
            Value::Tuple(items) if items.len() == 2 => self.number_tuples::<2>(columns, own),
            Value::Tuple(items) if items.len() == 3 => self.number_tuples::<3>(columns, own),
            Value::Tuple(items) if items.len() == 4 => self.number_tuples::<4>(columns, own),
            _ => None,
        };
        quickly.or_else(|| self.part(columns, own, None))
    }

    /// Tuples of `N` numbers, in one pass.
    #[inline(never)]
    fn number_tuples<const N: usize>(&self, columns: &mut Columns, own: &Value) -> Option<Column> {
        let numbers = |entry: &Value| {
            let Value::Tuple(items) = entry else { return None };
            all_numbers::<_, N>(items.as_slice().try_into().ok()?, number)
        };
        let (own, place) = (numbers(own)?, self.place);
        let starts = rows(columns, self.neighbors, |neighbor| numbers(sent(neighbor, place)?))?;
        Some(columns.split(N, |columns, index| {
            columns.set_number(starts[index], self.neighbors.len(), own[index]);
            Column::Numbers(starts[index])
        }))
    }

    /// Any shape, in a pass for each number or boolean. `route` leads from an entry to the part that `own` is.
    fn part(&self, columns: &mut Columns, own: &Value, route: Option<&Route<'_>>) -> Option<Column> {
        let read = |neighbor: &Neighbor<'_>, kind: fn(&Value) -> Option<f64>| {
            kind(follow(route, neighbor.export.slot(self.place).read_by(self.reader)?)?)
        };
        match own {
            Value::Number(own) => {
                scalars(columns, self.neighbors, *own, |from| read(from, number)).map(Column::Numbers)
            }
            Value::Bool(own) => {
                scalars(columns, self.neighbors, (*own).into(), |from| read(from, truth)).map(Column::Bools)
            }
            Value::Tuple(items) if !items.is_empty() && own.weight() <= WIDEST_SPLIT => {
                let mut is_alike = true;
                let column = columns.split(items.len(), |columns, index| {
                    let route = Route { outer: route, index, arity: items.len() };
                    let part = is_alike.then(|| self.part(columns, &items[index], Some(&route))).flatten();
                    is_alike = part.is_some();
                    part.unwrap_or(Column::Numbers(0))
                });
                is_alike.then_some(column)
            }
            _ => None,
        }
    }
}

#[inline]
fn follow<'v>(route: Option<&Route<'_>>, entry: &'v Value) -> Option<&'v Value> {
    let Some(route) = route else { return Some(entry) };
    match follow(route.outer, entry)? {
        Value::Tuple(items) if items.len() == route.arity => items.get(route.index),
        _ => None,
    }
}
