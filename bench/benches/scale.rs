//! Time and memory for each device as the grid grows, on one thread.
//! Each row runs in a process of its own, so that its peak memory is its own. Linux only.

use std::process::Command;
use std::time::Instant;

use aggd_bench::{GRADIENT, SUMMARY, Workload, advance, simulation};

const ROW_VARIABLE: &str = "AGGD_BENCH_ROW";
const GRIDS: [(usize, usize); 3] = [(100, 100), (400, 250), (1000, 1000)];
const DEVICE_ROUNDS: usize = 10_000_000;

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
    let mut times: Vec<f64> = (0..DEVICE_ROUNDS / devices).map(time_round).collect();
    times.sort_by(f64::total_cmp);
    let (median, bytes) = (times[times.len() / 2], (kilobytes("VmHWM:") - before) * 1024.0 / devices as f64);
    println!("| {} | {devices} | {median:.0} | {bytes:.0} |", workload.0);
}

fn main() {
    let rows: Vec<_> =
        [GRADIENT, SUMMARY].into_iter().flat_map(|workload| GRIDS.map(|grid| (workload, grid))).collect();
    if let Ok(number) = std::env::var(ROW_VARIABLE) {
        let (workload, grid) = rows[number.parse::<usize>().expect("a row's number")];
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread");
        return pool.install(|| row(workload, grid));
    }
    println!("| Program | Devices | ns per device-round (median round) | Bytes per device |");
    println!("|---|---|---|---|");
    for number in 0..rows.len() {
        let mut command = Command::new(std::env::current_exe().expect("this program's path"));
        assert!(command.env(ROW_VARIABLE, number.to_string()).status().expect("a process").success());
    }
}
