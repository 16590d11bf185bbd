//! Time and memory for each device as the grid grows, on one thread.
//! Each row runs in a process of its own, so that its peak memory is its own. Linux only.
//! The rows take turns, since a shared host's speed changes from one second to the next.

use std::process::Command;
use std::time::Instant;

use aggd_bench::{AVERAGE, GRADIENT, SUMMARY, Workload, advance, simulation};

const ROW_VARIABLE: &str = "AGGD_BENCH_ROW";
const GRIDS: [(usize, usize); 3] = [(100, 100), (400, 250), (1000, 1000)];
const ROUNDS: usize = 20;
const PASSES: usize = 3;

fn kilobytes(key: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux's /proc");
    let line = status.lines().find_map(|line| line.strip_prefix(key)).expect("a memory figure");
    line.trim_end_matches("kB").trim().parse().expect("a number")
}

fn row(workload: Workload, (columns, rows): (usize, usize)) {
    let (devices, before) = (columns * rows, kilobytes("VmRSS:"));
    let mut simulation = simulation(workload, columns, rows);
    let time_round = |_| {
        let start = Instant::now();
        advance(&mut simulation, 1);
        start.elapsed().as_secs_f64() * 1e9 / devices as f64
    };
    let mut times: Vec<f64> = (0..ROUNDS).map(time_round).collect();
    times.sort_by(f64::total_cmp);
    let (median, bytes) = (times[times.len() / 2], (kilobytes("VmHWM:") - before) * 1024.0 / devices as f64);
    println!("{median} {bytes}");
}

fn measure(number: usize) -> (f64, f64) {
    let mut command = Command::new(std::env::current_exe().expect("this program's path"));
    let output = command.env(ROW_VARIABLE, number.to_string()).output().expect("a process");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    let (time, bytes) = text.trim().split_once(' ').expect("two figures");
    (time.parse().expect("a time"), bytes.parse().expect("a size"))
}

fn main() {
    let with_grids = |workload| GRIDS.map(|grid| (workload, grid));
    let rows = [&with_grids(GRADIENT), &with_grids(SUMMARY), &with_grids(AVERAGE)[..2]].concat();
    if let Ok(number) = std::env::var(ROW_VARIABLE) {
        let (workload, grid) = rows[number.parse::<usize>().expect("a row's number")];
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread");
        return pool.install(|| row(workload, grid));
    }
    let passes: Vec<Vec<(f64, f64)>> = (0..PASSES).map(|_| (0..rows.len()).map(measure).collect()).collect();
    println!("| Program | Devices | ns per device-round, best of {PASSES} | Worst | Bytes per device |");
    println!("|---|---|---|---|---|");
    for (number, ((name, _), (columns, rows))) in rows.into_iter().enumerate() {
        let times = passes.iter().map(|pass| pass[number].0);
        let (best, worst) = (times.clone().fold(f64::INFINITY, f64::min), times.fold(0.0, f64::max));
        let bytes = passes.iter().map(|pass| pass[number].1).fold(0.0, f64::max);
        println!("| {name} | {} | {best:.0} | {worst:.0} | {bytes:.0} |", columns * rows);
    }
}
