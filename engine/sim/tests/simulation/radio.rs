use super::*;

/// The age of the news from the only neighbor; -infinity while it is not one.
const LAG: &str = "maxHood(nbrLag())";
const HEARD: &str = "listHood(nbrId())";

/// For each round of device `id`, whether it has missed its neighbor's last message.
fn misses(id: u64, toml: &str) -> Vec<bool> {
    let all = firings(LAG, &format!("schedule = \"async\"\njitter = 0\nrounds = 6000\n{toml}"));
    let lags = all.iter().filter(|firing| firing.1 == id).map(|firing| firing.2.as_number().unwrap());
    lags.map(|lag| !(0.0..1.0).contains(&lag)).collect()
}

#[track_caller]
fn assert_share(misses: &[bool], expected: f64) {
    let share = misses.iter().filter(|&&missed| missed).count() as f64 / misses.len() as f64;
    assert!((share - expected).abs() < 0.04, "{share}");
}

#[test]
fn bursts_keep_the_share_of_loss_and_last_as_long_as_they_say() {
    let mean_run = |misses: &[bool]| {
        let runs = Vec::from_iter(misses.split(|missed| !missed).map(<[bool]>::len).filter(|&run| run > 0));
        runs.iter().sum::<usize>() as f64 / runs.len() as f64
    };
    let (plain, bursty) =
        (misses(0, "line = 2\nloss = 0.3"), misses(0, "line = 2\nloss = 0.3\nburst = \"6s\""));
    assert_share(&plain, 0.3);
    assert_share(&bursty, 0.3);
    assert!(mean_run(&plain) < 1.6 && (mean_run(&bursty) - 6.0).abs() < 0.7, "{}", mean_run(&bursty));
}

#[test]
fn loss_follows_the_curve_of_distance() {
    for (spacing, more, expected) in [(1, "", 0.0), (4, "", 0.4), (9, "", 0.8), (4, "loss = 0.5", 0.7)] {
        let toml = format!("line = 2\nspacing = {spacing}\nloss_by_distance = [[2, 0], [6, 0.8]]\n{more}");
        assert_share(&misses(0, &toml), expected);
    }
}

#[test]
fn news_that_has_arrived_is_not_taken_back_when_devices_part() {
    let toml = "random = 6\narea = [8, 8]\nradius = 99\nschedule = \"async\"\nrounds = 300\nexpiry = 400\n\
        loss_by_distance = [[1, 0], [6, 0.9]]\nmobility.model = \"waypoint\"";
    let all = firings("maxHood(mux(nbrId() == 1, nbr{now()}, -1))", toml);
    let news = Vec::from_iter(all.iter().filter(|firing| firing.1 == 0).map(|firing| &firing.2));
    assert!(news.is_sorted() && news.last().unwrap().as_number() > Some(250.0));
}

#[test]
fn a_link_has_its_own_loss_in_each_direction() {
    let toml = "line = 2\nloss = 0.1\nlink = [{ from = 0, to = 1, loss = 0.6 }]";
    assert_share(&misses(0, toml), 0.1);
    assert_share(&misses(1, toml), 0.6);
}

#[test]
fn retries_turn_loss_into_delay() {
    assert_share(&misses(0, "line = 2\nloss = 0.4\nretry = \"0.1ms\""), 0.0);
    assert_share(&misses(0, "line = 2\nloss = 1\nretry = \"0.1ms\""), 1.0);
}

#[test]
fn a_one_way_link_is_heard_at_one_end_under_every_schedule() {
    for schedule in ["rounds = 3", "rounds = 3\nschedule = \"async\"", "order = [0, 1, 2, 0, 1, 2]"] {
        let toml = format!("{schedule}\nlinks = []\nlink = [{{ from = 1, to = 0 }}, {{ between = [1, 2] }}]");
        let simulation = finish(HEARD, &toml);
        assert_eq!(shown(&simulation), "[[1], [2], [1]]");
        assert_eq!(Vec::from_iter(simulation.links()), [(0, 1), (1, 2)]);
        assert_eq!(Vec::from_iter(simulation.neighbors(1).unwrap().map(|device| device.id)), [2]);
    }
}

#[test]
fn links_come_and_go_and_the_later_entry_wins() {
    let toml = "line = 3\nrounds = 6\nlink = [{ between = [0, \"all\"], up = false, at = 3, until = 6 }, \
        { between = [0, 2], at = 4, until = 5 }]";
    let (whole, cut) = ("[[1], [0, 2], [1]]", "[[], [2], [1]]");
    assert_eq!(by_step(HEARD, toml)[1..], [whole, cut, "[[2], [2], [0, 1]]", cut, whole]);
}

#[test]
fn a_device_runs_at_its_own_period_and_a_slow_one_stays_a_neighbor() {
    let toml = "line = 3\nschedule = \"async\"\njitter = 0\nrounds = 200\n\
        node = [{ id = 0, period = \"250ms\" }, { id = 2, period = 40 }]";
    let simulation = finish("rep (0) { (sum) => sum + dt() }", toml);
    assert_eq!(Vec::from_iter(simulation.devices().map(|device| device.rounds)), [800, 200, 5]);
    assert!(simulation.values().iter().all(|sum| (sum.as_number().unwrap() - 200.0).abs() < 1e-6));
    let counts = firings("countHood()", toml).into_iter().filter(|firing| firing.1 == 1 && firing.0 > 41.0);
    assert_eq!(Vec::from_iter(counts.map(|firing| firing.2)), vec![Value::from(2.0); 159]);
}

#[test]
fn a_key_of_the_radio_warns_where_it_does_nothing() {
    for toml in ["burst = 2", "node = [{ id = 0, period = 2 }]", "link = [{ between = [0, 1], loss = 0.1 }]"]
    {
        assert!(scenario(toml).warnings().concat().contains("without `schedule = \"async\"`"), "{toml}");
    }
    assert!(scenario("schedule = \"async\"\nburst = 2").warnings().concat().contains("without any loss"));
}
