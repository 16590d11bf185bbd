use super::*;

/// Every device's position in each round.
fn tracks(toml: &str) -> Vec<Vec<[f64; 3]>> {
    let mut simulation = start("0", toml);
    let before_each_step =
        std::iter::from_fn(|| Some(positions(&simulation)).filter(|_| simulation.step().unwrap()));
    before_each_step.collect()
}

fn strides(tracks: &[Vec<[f64; 3]>]) -> Vec<f64> {
    tracks.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]).map(|(&a, &b)| distance(a, b))).collect()
}

#[test]
fn walkers_keep_to_their_speed_and_their_area() {
    let tracks = tracks("random = 20\narea = [90, 30]\nmobility = { model = \"waypoint\", speed = 2 }");
    let strides = strides(&tracks);
    assert!(strides.iter().all(|&stride| stride > 0.0 && stride < 2.0 + 1e-9));
    assert!(strides.iter().filter(|&&stride| stride > 2.0 - 1e-9).count() > strides.len() * 8 / 10);
    assert!(
        tracks
            .concat()
            .iter()
            .all(|&[x, y, z]| (0.0..=90.0).contains(&x) && (0.0..=30.0).contains(&y) && z == 0.0)
    );
}

#[test]
fn walkers_pause_at_their_waypoints() {
    let strides =
        strides(&tracks("random = 1\nmobility = { model = \"waypoint\", speed = 100, pause = 10 }"));
    assert_eq!(strides.iter().filter(|&&stride| stride > 0.0).count(), 10);
}

#[test]
fn pedestrians_stay_on_the_streets_and_get_somewhere() {
    let tracks =
        tracks("random = 20\narea = [105, 60]\nmobility = { model = \"streets\", block = 20, speed = 3 }");
    assert!(tracks.concat().iter().all(|&[x, y, _]| (x % 20.0 == 0.0 || y % 20.0 == 0.0) && x <= 100.0));
    let strides = strides(&tracks);
    assert!(
        strides.iter().sum::<f64>() > 2.5 * strides.len() as f64
            && strides.iter().all(|&stride| stride < 3.001)
    );
}

#[test]
fn links_follow_the_walkers() {
    let mut simulation = start("0", "random = 300\nradius = 2\nrounds = 4\nmobility.model = \"waypoint\"");
    while simulation.step().unwrap() {
        assert_eq!(Vec::from_iter(simulation.links()), pairs_within(&positions(&simulation), 2.0));
    }
}

#[test]
fn a_speed_that_dwarfs_the_area_still_ends_its_period() {
    let tracks = tracks("line = 2\nrounds = 3\nmobility = { model = \"streets\", speed = 1e15 }");
    assert!(tracks.concat().iter().all(|&[x, y, _]| (0.0..=1.0).contains(&x) && y == 0.0));
}

#[test]
fn an_output_moves_the_devices_that_are_not_fixed() {
    let toml = "line = 2\nrounds = 3\nperiod = 0.5\nnode = [{ id = 1, fixed = true }]";
    for (output, keys, moved) in [
        ("velocity", "", true),
        ("mov", "", true),
        ("go", "mobility.output = \"go\"", true),
        ("go", "", false),
        ("mov", "mobility.model = \"none\"", false),
    ] {
        let simulation = finish(&format!("output(\"{output}\", [2, -1])"), &format!("{toml}\n{keys}"));
        let first = if moved { [2.0, -1.0, 0.0] } else { [0.0; 3] };
        assert_eq!(positions(&simulation), [first, [1.0, 0.0, 0.0]], "{output} {keys}");
    }
}

#[test]
fn a_velocity_that_is_not_finite_moves_nothing() {
    assert_eq!(positions(&finish("output(\"mov\", [1, 0 / 0])", "line = 1")), [[0.0; 3]]);
}

#[test]
fn brownian_motion_spreads_as_diffusion_does() {
    let toml = "random = 1000\narea = [1e6, 1e6]\nradius = 0\nrounds = 11\nperiod = 2\n\
        mobility = { model = \"brownian\", diffusion = 3 }";
    let (before, after) = (positions(&start("0", toml)), positions(&finish("0", toml)));
    let mean_square = before.iter().zip(&after).map(|(&a, &b)| distance(a, b).powi(2)).sum::<f64>() / 1000.0;
    assert!((mean_square / (4.0 * 3.0 * 20.0) - 1.0).abs() < 0.1, "{mean_square}");
}

#[test]
fn levy_flights_have_the_tail_that_alpha_says() {
    // Each device makes one flight in the first period, and then rests.
    let toml = "random = 4000\narea = [1e9, 1e9]\nradius = 0\nrounds = 2\n\
        mobility = { model = \"levy\", flight = 2, alpha = 1.5, speed = 1e9, pause = 10 }";
    let (before, after) = (positions(&start("0", toml)), positions(&finish("0", toml)));
    let lengths = Vec::from_iter(before.iter().zip(&after).map(|(&a, &b)| distance(a, b)));
    let longer = |length: f64| lengths.iter().filter(|&&flown| flown > length).count() as f64 / 4000.0;
    assert_eq!(longer(1.999), 1.0);
    assert!((longer(8.0) - 0.125).abs() < 0.02 && (longer(32.0) - 0.0156).abs() < 0.008);
}
