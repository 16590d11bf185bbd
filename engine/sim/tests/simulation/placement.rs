use aggd_sim::Placement;
use proptest::collection::vec;
use proptest::sample::select;

use super::*;

fn values_on(source: &str, scenario: &Scenario) -> String {
    let mut simulation = Simulation::new(compile(source), scenario).unwrap();
    simulation.run().unwrap();
    shown(&simulation)
}

#[test]
fn the_default_is_one_device() {
    assert_eq!(values_on("rep (self()) { (n) => n + 1 }", &Scenario::default()), "[100]");
}

#[test]
fn a_grid_counts_along_its_rows() {
    assert_eq!(positions(&start("0", "grid = [3, 2]\nspacing = 2"))[4], [2.0, 2.0, 0.0]);
    assert_eq!(values_on("countHood()", &Scenario::grid(3, 2)), "[3, 5, 3, 3, 5, 3]");
}

#[test]
fn the_radius_is_inclusive_even_where_coordinates_round() {
    assert_eq!(start("0", "line = 1000\nspacing = 0.1\nradius = 0.1").links().count(), 999);
}

#[test]
fn the_spatial_index_finds_what_comparing_every_pair_finds() {
    // Quarters are exact, so many pairs are just a radius apart, or at one place.
    let points = vec([-20..20, -8..8, -2..2], 1..80);
    let shapes = (
        select(&[[1, 1, 0], [1, 1, 1], [50, 0, 0]][..]),
        select(&[0.0, 0.25, 1.0, 1.7, 25.0, f64::INFINITY][..]),
    );
    let program = compile("0");
    aggd_testkit::for_all(200, (points, shapes), |(points, (stretch, radius))| {
        let place =
            |point: &[i32; 3]| std::array::from_fn(|axis| f64::from(point[axis] * stretch[axis]) / 4.0);
        let points: Vec<[f64; 3]> = points.iter().map(place).collect();
        let table =
            points.iter().fold("x,y,z".to_owned(), |table, [x, y, z]| format!("{table}\n{x},{y},{z}"));
        let scenario = Scenario::default().with_csv("t.csv", &table).unwrap().radius(radius);
        let simulation = Simulation::new(Arc::clone(&program), &scenario).unwrap();
        assert_eq!(Vec::from_iter(simulation.links()), pairs_within(&points, radius));
    });
}

#[test]
fn a_random_placement_fills_its_area_and_is_linked_by_distance() {
    let simulation = start("0", "random = 300\narea = [8, 8, 2]\nradius = 1.7");
    let points = positions(&simulation);
    let farthest = [0, 1, 2].map(|axis| points.iter().fold(0.0, |most, point| point[axis].max(most)).ceil());
    assert_eq!(farthest, [8.0, 8.0, 2.0]);
    assert_eq!(Vec::from_iter(simulation.links()), pairs_within(&points, 1.7));
}

#[test]
fn far_flung_devices_with_sparse_ids_are_linked() {
    let toml = "radius = 1\nnode = [{ id = 9007199254740991, position = [-1e15, 0] }, \
                { id = 7, position = [-0.5, 0] }, { id = 40, position = [0, 0, 0.5] }]";
    assert_eq!(shown(&finish("sumHood(nbr{self()})", toml)), "[40, 7, 0]");
}

#[test]
fn listed_links_measure_between_the_positions_that_are_known() {
    let toml = "links = [[0, 1], [1, 0], [2, 1], [2, 2]]\n\
                node = [{ id = 0, position = [0, 0] }, { id = 1, position = [3, 4] }, { id = 2 }]";
    assert_eq!(shown(&finish("sumHood(nbrRange())", toml)), "[5, 6, 1]");
}

#[test]
fn links_alone_name_the_devices() {
    assert_eq!(shown(&finish(GRADIENT, "links = [[0, 5], [5, 3]]")), "[0, 2, 1]");
}

#[test]
fn devices_without_positions_are_all_linked_unless_links_are_listed() {
    let nodes = "node = [{ id = 0 }, { id = 1 }, { id = 2 }]";
    assert_eq!(shown(&finish("countHood()", nodes)), "[2, 2, 2]");
    assert_eq!(shown(&finish("countHood()", &format!("links = []\n{nodes}"))), "[0, 0, 0]");
}

#[test]
fn a_new_placement_keeps_the_sensors_of_the_devices_in_it() {
    let file = scenario(
        "node = [{ id = 1, position = [50, 50], sensors = { n = 4 } }, { id = 9, position = [0, 1] }]",
    );
    let line = file.placement(Placement::Line(3));
    assert_eq!(values_on("sense(\"n\", 0) + countHood()", &line), "[1, 6, 1]");
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for table in [
        "id,name,x,y,hot\n4,\"a, b\",0,0,true\n9,é,1.5,2,\n",
        "sep=;\nID;Name;X;Y;hot\n4;a, b;0;0;TRUE\n;;;;\n9;é;1,5;2;\n",
        "#,id,name,x,y,hot\n1,4,\"a, b\",0,0,true\n2,9,é,1.5,2,\n",
        "# by NumPy\n# x;y;id;name;hot\n0;0;4;a, b;true\n1.5;2;9;é;\n",
        "```csv\nid,name,x,y,hot\n4,\"a, b\",0,0,true\n9,é,1.5,2,\n```\n",
        "Sensors of May\n\n y \tx\tname\thot\tid\t\n0\t0\ta, b\tTrue\t4.0\t\n2\t15e-1\té\t\t9\n",
    ] {
        let scenario = Scenario::default().with_csv("t.csv", table).unwrap().radius(3.0);
        let values =
            values_on("[self(), deviceName(), sense(\"hot\", false), minHood(nbrRange())]", &scenario);
        assert_eq!(values, r#"[[4, "a, b", true, 2.5], [9, "é", false, 2.5]]"#, "{table}");
    }
}
