use super::*;

fn asynchronous(keys: &str) -> String {
    format!("schedule = \"async\"\n{keys}")
}

fn numbers(source: &str, keys: &str) -> Vec<f64> {
    firings(source, &asynchronous(keys)).iter().map(|firing| firing.2.as_number().unwrap()).collect()
}

#[test]
fn each_device_runs_once_a_period_at_its_own_phase() {
    let all = firings("now()", &asynchronous("line = 30\nrounds = 5"));
    assert_eq!(all.len(), 150);
    assert!(all.windows(2).all(|pair| pair[0].0 < pair[1].0));
    assert!(all.iter().all(|(time, _, now)| *now == Value::Number(*time)));
}

#[test]
fn jitter_bounds_the_time_between_rounds() {
    let gaps = numbers("dt()", "line = 10\nrounds = 50\njitter = 0.2");
    let widest = gaps.iter().map(|gap| (gap - 1.0).abs()).fold(0.0, f64::max);
    assert!((0.15..=0.2).contains(&widest), "{widest}");
}

#[test]
fn drift_gives_each_device_its_own_rate() {
    let simulation = finish("0", &asynchronous("line = 40\nrounds = 100\ndrift = 0.1"));
    let rounds = || simulation.devices().map(|device| device.rounds);
    let (fewest, most) = (rounds().min().unwrap(), rounds().max().unwrap());
    assert!((89..95).contains(&fewest) && (106..=111).contains(&most), "{fewest} to {most}");
}

#[test]
fn loss_drops_its_share_of_the_messages() {
    let heard = numbers("countHood()", "line = 2\nrounds = 2000\njitter = 0\nloss = 0.3\nexpiry = 1");
    let share = heard.iter().sum::<f64>() / heard.len() as f64;
    assert!((share - 0.7).abs() < 0.03, "{share}");
    assert!(numbers("countHood()", "line = 2\nloss = 1").iter().all(|&count| count == 0.0));
}

#[test]
fn an_older_export_stands_in_for_a_lost_one_until_it_expires() {
    let lags = numbers("maxHood(nbrLag())", "line = 2\nrounds = 300\nloss = 0.6\nexpiry = 3");
    let oldest = lags.iter().copied().fold(0.0, f64::max);
    assert!((2.0..=3.0).contains(&oldest) && lags[20..].contains(&f64::NEG_INFINITY), "{oldest}");
}

#[test]
fn a_message_is_read_only_after_its_delay() {
    let lags = numbers("maxHood(nbrLag())", "line = 2\nrounds = 60\njitter = 0\ndelay = [\"4s\", \"5s\"]");
    assert!(lags[..8].iter().all(|&lag| lag == f64::NEG_INFINITY));
    assert!(lags[12..].iter().all(|lag| (4.0..6.0).contains(lag)), "{lags:?}");
}

#[test]
fn a_failed_neighbor_lingers_until_its_export_expires() {
    let toml = asynchronous("line = 2\nrounds = 14\nchange = [{ at = 6, node = 1, up = false }]");
    let rows = by_step("countHood()", &toml);
    assert_eq!([&rows[9], &rows[11]], ["[1, null]", "[0, null]"]);
    let rows = by_step("countHood()", &format!("expiry = 3.5\n{toml}"));
    assert_eq!([&rows[6], &rows[9]], ["[1, null]", "[0, null]"]);
}

#[test]
fn by_default_loss_drops_no_live_neighbor() {
    let heard = numbers("countHood()", "line = 2\nrounds = 2000\nloss = 0.5");
    assert!(heard[40..].iter().all(|&count| count == 1.0));
}

#[test]
fn a_gradient_reaches_its_lockstep_values_over_a_poor_radio() {
    let radio = asynchronous("grid = [6, 5]\nloss = 0.3\ndelay = [0, 2]\nexpiry = 30\ndrift = 0.2");
    assert_eq!(finish(GRADIENT, &radio).values(), finish(GRADIENT, "grid = [6, 5]").values());
}
