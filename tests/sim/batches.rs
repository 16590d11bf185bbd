use super::*;

#[test]
fn a_batch_runs_every_seed_with_every_combination() {
    let result = Desk::with("sense(\"k\", 0) * countHood()")
        .json("--rounds 2 --seed 7 --seeds 2 --sweep grid=[2,1],[2,2] --sweep sensors.k=1,10");
    let runs = result["runs"].as_array().unwrap();
    let seen: Value =
        runs.iter().map(|run| json!([run["seed"], run["last_round"]["value"]["mean"]])).collect();
    assert_eq!(seen, json!([[7, 1], [8, 1], [7, 10], [8, 10], [7, 3], [8, 3], [7, 30], [8, 30]]));
    assert_eq!(runs[7]["parameters"], json!({ "grid": [2, 2], "sensors.k": 10 }));
}

#[test]
fn a_run_in_a_batch_is_the_run_that_its_seed_gives_alone() {
    let desk = Desk::with("random()");
    assert_eq!(desk.json("--seeds 3")["runs"][2]["last_round"]["value"]["max"], desk.values("--seed 2")[0]);
}

#[test]
fn a_batch_writes_the_same_bytes_on_any_number_of_threads() {
    let desk = Desk::with(GRADIENT);
    let written = |threads| {
        let flags = "--random 20 --rounds 8 --set 0:source=true --seeds 3 --sweep schedule=lockstep,async";
        let table = desk.run(&format!("{flags} --csv out.csv --chart time.svg --threads {threads}"));
        [table, desk.read("out.csv"), desk.read("time.svg")]
    };
    let [table, csv, chart] = written(1);
    assert_has(&table, &["lockstep", "of 3", "±"]);
    assert_has(
        &csv,
        &[
            "schedule,seed,round,time,output,min,mean,max,finite,not_finite\nlockstep,0,1,1,value,0,0,0,1,19\n",
        ],
    );
    assert_has(&chart, &["schedule=async", "Mean of 3 seeds"]);
    assert_eq!([table, csv, chart], written(3));
}

#[test]
fn a_table_shows_every_output_or_says_that_it_does_not() {
    let with = |outputs| {
        Desk::with(&(0..outputs).map(|n| format!("output(\"o{n:02}\", 1)")).collect::<Vec<_>>().join(" + "))
    };
    assert_has(&with(5).run("--seeds 2 --rounds 1"), &["o00", "o04"]);
    assert_has(&with(14).run("--seeds 2 --rounds 1"), &["o06", "Not shown: 7 more, from `o07` on"]);
    assert_has(&with(14).run("--rounds 1"), &["o11", "2 more outputs"]);
}

#[test]
fn a_batch_names_the_run_that_went_wrong() {
    let desk = Desk::with("sense(\"k\", 0)");
    for (flags, words) in [
        ("--sweep sensors.k=1,true", "1 of 2 runs. The first, with seed 0 sensors.k=true"),
        ("--sweep radius=1,-2", "radius = -2"),
        ("--seeds 4000000000", "limit of 100000"),
    ] {
        let ran = desk.attempt(flags);
        assert_eq!(ran.code, Some(1));
        assert_has(&ran.errors, &[words]);
    }
}
