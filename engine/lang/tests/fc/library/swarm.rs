use std::f64::consts::TAU;

use aggd_testkit::Network;

use crate::support::{compile, evaluate, number, run};

const SPEED: f64 = 0.5;
const SCATTERED: [[f64; 2]; 5] = [[0.0, 0.0], [3.0, 1.0], [-2.0, 2.0], [1.0, -4.0], [1.0, -4.0]];

/// Devices that all hear each other, and move by their results.
struct Swarm(Network);

impl Swarm {
    fn new(velocity: &str) -> Swarm {
        let source = format!("import swarm\nlet speed = {SPEED}; {velocity}");
        Swarm(Network::placed(compile(&source), &SCATTERED, f64::INFINITY))
    }

    /// Where the live devices are after `rounds` more rounds.
    fn fly(&mut self, rounds: usize) -> Vec<[f64; 2]> {
        for _ in 0..rounds {
            for (id, velocity) in run(&mut self.0, 1).iter().enumerate() {
                let Some(items) = velocity.items() else { continue };
                let ([x, y], [dx, dy]) = (self.at(id), [number(&items[0]), number(&items[1])]);
                assert!(dx.hypot(dy) <= SPEED + 1e-9, "device {id} goes at {velocity}");
                self.put(id, [x + dx, y + dy]);
            }
        }
        (0..SCATTERED.len()).filter(|&id| self.0.is_up(id)).map(|id| self.at(id)).collect()
    }

    fn at(&self, id: usize) -> [f64; 2] {
        self.0.devices[id].position.map(|[x, y, _]| [x, y]).expect("a position")
    }

    fn put(&mut self, id: usize, [x, y]: [f64; 2]) -> &mut Swarm {
        self.0.devices[id].position = Some([x, y, 0.0]);
        self
    }

    fn stop(&mut self, id: usize) -> &mut Swarm {
        self.0.set_up(id, false);
        self
    }
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

#[track_caller]
fn assert_at(found: &[[f64; 2]], expected: &[[f64; 2]]) {
    let are_near = found.iter().zip(expected).all(|(&a, &b)| distance(a, b) < 1e-6);
    assert!(are_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// `point`, moved along the line from `center` until it is `length` from it.
fn at_distance(point: [f64; 2], center: [f64; 2], length: f64) -> [f64; 2] {
    [0, 1].map(|axis| center[axis] + (point[axis] - center[axis]) * length / distance(point, center))
}

#[test]
fn a_device_goes_straight_to_its_target_and_returns_when_displaced() {
    let mut swarm = Swarm::new("goTo([3, 4], speed)");
    assert_at(&swarm.fly(5)[..1], &[[1.5, 2.0]]);
    assert_at(&swarm.fly(15), &[[3.0, 4.0]; 5]);
    assert_at(&swarm.put(2, [9.0, 4.0]).fly(12), &[[3.0, 4.0]; 5]);
}

#[test]
fn devices_leave_an_obstacle_even_from_on_top_of_it() {
    let (mut swarm, obstacle) = (Swarm::new("avoid([1, 1], 4, speed)"), [1.0, 1.0]);
    let expected = SCATTERED.map(|point| at_distance(point, obstacle, distance(point, obstacle).max(4.0)));
    assert_at(&swarm.fly(10), &expected);
    assert!((distance(swarm.put(1, obstacle).fly(10)[1], obstacle) - 4.0).abs() < 1e-9);
}

#[test]
fn devices_separate_even_from_one_position() {
    let mut swarm = Swarm::new("separate(4, speed)");
    for _ in 0..2 {
        let points = swarm.fly(80);
        let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let least = pairs.map(|(a, b)| distance(points[a], points[b])).fold(f64::INFINITY, f64::min);
        assert!((3.999..4.5).contains(&least), "{points:?}");
        swarm.put(0, points[1]).put(2, points[1]);
    }
}

#[test]
fn devices_cohere_at_their_center() {
    // Too slow to be held back by the speed limit, so that the center stays where it is.
    let mut swarm = Swarm::new("cohere(100) / 5");
    assert_at(&swarm.fly(160), &[[0.6, -1.0]; 5]);
    assert_at(&swarm.stop(0).put(1, [4.6, -1.0]).fly(160), &[[1.6, -1.0]; 4]);
}

#[test]
fn devices_align_to_their_mean_velocity() {
    let mut swarm = Swarm::new("align([self() / 10, 0.1])");
    swarm.fly(2);
    assert!(swarm.0.values().iter().all(|velocity| velocity.to_string() == "[0.2, 0.1]"));
    swarm.stop(0).fly(1);
    assert!(swarm.0.values()[1..].iter().all(|velocity| velocity.to_string() == "[0.25, 0.1]"));
}

#[test]
fn followers_close_up_to_the_leader_and_rest_without_one() {
    let mut swarm = Swarm::new("followLeader(self() == 0, 1, speed)");
    let near = swarm.fly(15);
    assert_at(&near[1..], &SCATTERED.map(|point| at_distance(point, [0.0; 2], 1.0))[1..]);
    let moved = swarm.put(0, [6.0, 0.0]).fly(20);
    assert_at(
        &moved[1..],
        &Vec::from_iter(near[1..].iter().map(|&point| at_distance(point, [6.0, 0.0], 1.0))),
    );
    assert_at(&swarm.stop(0).fly(15), &moved[1..]);
}

#[test]
fn a_formation_closes_the_gap_of_a_dead_follower() {
    let ring = |followers: u8| {
        let angles = (0..followers).map(move |number| TAU * f64::from(number) / f64::from(followers));
        Vec::from_iter(
            [[0.0; 2]].into_iter().chain(angles.map(|angle| [2.0 * angle.cos(), 2.0 * angle.sin()])),
        )
    };
    let mut swarm = Swarm::new("holdFormation(self() == 0, ring(2), speed)");
    assert_at(&swarm.fly(30), &ring(4));
    assert_at(&swarm.stop(2).fly(30), &ring(3));

    let mut swarm = Swarm::new("holdFormation(self() == 1, row([0, -1]), speed)");
    assert_at(&swarm.fly(30), &[[3.0, 0.0], [3.0, 1.0], [3.0, -1.0], [3.0, -2.0], [3.0, -3.0]]);
    assert_at(&swarm.stop(0).fly(30), &[[3.0, 1.0], [3.0, 0.0], [3.0, -1.0], [3.0, -2.0]]);
}

#[test]
fn vectors() {
    for (expression, expected) in [
        ("[unit([0, -2]), unit([0, 0]), withLength([3, 0, 4], 10)]", "[[0, -1], [0, 0], [6, 0, 8]]"),
        ("[atMost([6, 8], 5), atMost([3, 4], 9), atMost([0, 0], 0)]", "[[3, 4], [3, 4], [0, 0]]"),
        ("map(polar(2, pi / 6), (x) => round(x * 1000))", "[1732, 1000]"),
        ("angleOf([-1, 1]) / pi", "0.75"),
        ("map(rotate([3, 1], pi / 2), round)", "[-1, 3]"),
    ] {
        assert_eq!(evaluate(&format!("import vectors\n{expression}")), expected);
    }
}
