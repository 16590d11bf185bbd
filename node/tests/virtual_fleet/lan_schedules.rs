//! Seeded faults on one shared network, where nodes pick their links. Some deaths and cuts are never mended.

use std::ops::{Range, RangeInclusive};

use crate::neighbors::well_joined;
use crate::world::{Weather, World, deployment, field_over, gradient, ms};

/// Beyond this many hosts, all have a limit.
const MOST_WITHOUT_LIMIT: usize = 30;

/// A fleet, and the most neighbors that a host may have.
fn fleet(seed: u64, sizes: RangeInclusive<usize>) -> (World, usize) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (size, kind) = (rng.usize(sizes), rng.u8(..4));
    let (max, columns) = (rng.usize(4..=8), size.isqrt());
    let world = World::lan(seed, size).with(|host, settings| {
        let jitter = [rng.f64() / 5.0, rng.f64() / 5.0];
        let position = [(host % columns) as f64 + jitter[0], (host / columns) as f64 + jitter[1], 0.0];
        settings.position = (kind >= 2).then_some(position);
        settings.neighbors.radius = (kind == 3).then_some(2.5);
        settings.neighbors.max = (kind > 0 || size > MOST_WITHOUT_LIMIT).then_some(max);
    });
    let max = world.hosts[0].settings.neighbors.max.unwrap_or(size);
    (world, max)
}

/// Host 0 is the source and the operator's way in, so it never stays down.
fn fault(world: &mut World) {
    let size = world.hosts.len();
    let (host, other) = (world.rng.usize(1..size), world.rng.usize(..size));
    let share = world.rng.f64();
    let some: Vec<usize> = (0..size).filter(|_| world.rng.f64() < share).collect();
    match world.rng.u8(..9) {
        0 => world.network.weather.loss = 0.5 * share,
        1 => world.network.weather.burst = ms(3000).mul_f64(share),
        2 => world.network.weather = Weather { duplication: 0.3, jitter: ms(200), ..world.network.weather },
        3 => world.network.blocked.extend(some.iter().map(|&from| (from, host))),
        4 => world.network.partition(&some),
        5 => some.iter().for_each(|&host| world.restart(host)),
        6 => world.hosts[other].frozen_until = world.now + ms(10_000).mul_f64(share),
        7 => world.kill(host),
        _ => {
            world.network.wires.remove(&(host, other));
        }
    }
}

fn check(world: &mut World, max: usize) -> Result<(), String> {
    let graph = world.neighbors(0);
    let missing: Vec<usize> =
        (0..graph.len()).filter(|&host| graph[host].is_none() && world.is_up(host)).collect();
    if !missing.is_empty() {
        return Err(format!("{missing:?} cannot be reached"));
    }
    well_joined(&graph, max)?;
    let expected = field_over(world, 1, &[0], |host| graph[host].iter().flatten().copied().collect());
    if world.values() == expected { Ok(()) } else { Err("the field is wrong".to_owned()) }
}

fn run(seeds: Range<u64>, sizes: RangeInclusive<usize>) {
    for seed in seeds {
        let (mut world, max) = fleet(seed, sizes.clone());
        // A failing test shows its output, and so the seed.
        println!("seed {seed}: {} hosts", world.hosts.len());
        world.start_all();
        world.publish(0, &deployment(1, &gradient(1, 0)));
        for _ in 0..world.rng.usize(2..=4) {
            let pause = ms(world.rng.u64(..8000));
            world.run(pause);
            fault(&mut world);
        }
        world.run(ms(8000));
        (world.network.weather, world.network.blocked) = Default::default();
        let (deadline, mut in_a_row) = (world.now + ms(180_000), 0);
        while in_a_row < 3 {
            world.run(ms(10_000));
            let result = check(&mut world, max);
            assert!(world.now < deadline, "{result:?}");
            in_a_row = if result.is_ok() { in_a_row + 1 } else { 0 };
        }
    }
}

#[test]
fn a_few_fleets_of_up_to_fifty_come_to_one_right_field() {
    run(0..12, 8..=50);
}

#[test]
#[ignore = "takes minutes in a release build; docs/architecture.md has the command"]
fn many_fleets_of_up_to_fifty_do() {
    run(100..1089, 8..=50);
}

#[test]
#[ignore = "takes minutes in a release build; docs/architecture.md has the command"]
fn fleets_of_hundreds_and_of_a_thousand_do() {
    run(1089..1099, 100..=300);
    run(1099..1100, 1000..=1000);
}
