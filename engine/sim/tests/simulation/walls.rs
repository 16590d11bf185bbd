use super::*;

#[test]
fn a_gradient_goes_around_a_wall() {
    let toml = "grid = [2, 3]\nradius = 1\nwall = [{ points = [[0.5, -1], [0.5, 1.5]] }]";
    assert_eq!(shown(&finish(GRADIENT, toml)), "[0, 5, 1, 4, 2, 3]");
}

#[test]
fn no_link_passes_through_the_corner_of_a_wall() {
    let toml = "grid = [2, 2]\nwall = [{ points = [[0.5, -1], [0.5, 0.5], [-1, 0.5]] }]";
    assert!(start("0", toml).links().all(|(from, _)| from != 0));
}

#[test]
fn a_link_along_the_line_of_a_wall_is_cut_only_where_the_wall_is() {
    let toml = "line = 4\nwall = [{ points = [[1.25, 0], [1.75, 0]] }]";
    assert_eq!(Vec::from_iter(start("0", toml).links()), [(0, 1), (2, 3)]);
}

#[test]
fn no_way_of_moving_leaves_the_area_or_crosses_a_wall() {
    let drift = "output(\"velocity\", [random() - 0.5, random() - 0.5] * 4)";
    for model in ["waypoint", "streets", "brownian", "levy", "velocity"] {
        let toml = format!(
            "random = 40\narea = [10, 10]\nrounds = 200\nmobility.model = \"{model}\"\n\
            wall = [{{ points = [[-1000, -1003.3], [1000, 996.7]] }}]"
        );
        let mut simulation = start(drift, &toml);
        let sides = |places: &[[f64; 3]]| Vec::from_iter(places.iter().map(|at| at[1] < at[0] - 3.3));
        let (first, mut walked) = (positions(&simulation), vec![0.0; 40]);
        let mut before = first.clone();
        while simulation.step().unwrap() {
            let now = positions(&simulation);
            assert_eq!(sides(&now), sides(&first), "{model}");
            assert!(
                model == "velocity" || now.as_flattened().iter().all(|at| (0.0..=10.0).contains(at)),
                "{model}"
            );
            (0..40).for_each(|device| walked[device] += distance(before[device], now[device]));
            before = now;
        }
        assert!(sides(&first).contains(&true) && walked.iter().all(|&far| far > 30.0), "{model}: {walked:?}");
    }
}
