//! One fault at a time.

use aggd_proto::wire::{self, answer, frame, question};
use aggd_proto::{Record, Signable, Token};

use crate::world::{Weather, World, deployment, gradient, gradient_field, key, ms};

/// `world`, running and settled on version 1.
fn settled(world: World) -> World {
    let mut world = world.started();
    world.publish(0, &deployment(1, &gradient(1, 0)));
    world.settle(0, 1, &[0]);
    world
}

fn absent_names(report: &wire::Report) -> Vec<&str> {
    let mut names: Vec<_> = report.absent.iter().map(|member| member.name.as_str()).collect();
    names.sort_unstable();
    names
}

#[test]
fn thirty_percent_loss() {
    let mut world = World::ring(7);
    world.network.weather.loss = 0.3;
    let mut world = settled(world);
    assert!((0..5).any(|_| world.set(5, 3, "source", true)));
    world.settle(5, 1, &[0, 3]);
}

#[test]
fn one_way_loss() {
    let mut world = settled(World::ring(5));
    world.network.blocked.insert((0, 1));
    world.run(ms(8000));
    // A link that works one way is no link, for either side.
    assert_eq!(world.values(), {
        world.network.blocked.insert((1, 0));
        gradient_field(&world, 1, &[0])
    });
    world.network.blocked.clear();
    world.settle(1, 1, &[0]);
}

#[test]
fn reordering_and_duplication_never_bring_back_an_older_export() {
    let mut world = World::line(2);
    world.hosts.iter_mut().for_each(|host| host.settings.rounds.period = ms(50));
    world.network.weather = Weather { duplication: 0.5, jitter: ms(300), ..Weather::default() };
    let mut world = world.started();
    world.publish(0, &deployment(1, "maxHood(nbr{rep (0) { (n) => n + 1 }})"));
    world.run(ms(3000));
    let mut heard = Vec::new();
    for _ in 0..200 {
        world.run(ms(50));
        heard.push(world.values()[0].clone().unwrap());
    }
    assert!(heard.is_sorted() && heard[0] < heard[199], "{heard:?}");
    world.publish(0, &deployment(2, &gradient(2, 0)));
    world.settle(1, 2, &[0]);
}

#[test]
fn a_partition_is_reported_and_heals() {
    let mut world = settled(World::line(5));
    world.network.partition(&[3, 4]);
    world.run(ms(120_000));
    assert_eq!(absent_names(&world.report(0, 0).unwrap()), ["n3", "n4"]);
    world.network.blocked.clear();
    world.settle(0, 1, &[0]);
    assert!(world.survey(4).iter().all(|report| report.absent.is_empty()));
}

#[test]
fn deployments_on_two_sides_of_a_partition_converge_to_one() {
    let mut world = settled(World::line(4));
    world.network.partition(&[2, 3]);
    let records = [2, 3].map(|mark| deployment(2, &gradient(mark, 0)));
    world.publish(0, &records[0]);
    world.publish(3, &records[1]);
    world.run(ms(10_000));
    world.network.blocked.clear();
    let [left, right] =
        records.map(|record| Record::verify(&record.sign(&world.operator), world.operator.public()).unwrap());
    world.settle(1, if left.id.supersedes(&right.id) { 2 } else { 3 }, &[0]);
}

#[test]
fn a_kill_at_any_point_of_a_deploy_loses_nothing_acknowledged() {
    let mut outcomes = std::collections::BTreeSet::new();
    for moment in 0..45 {
        let mut world = settled(World::line(3));
        let link = world.begin_publish(0, &deployment(2, &gradient(2, 0)));
        world.run(ms(moment));
        let is_acknowledged = world.is_acknowledged(link);
        (0..3).for_each(|host| world.kill(host));
        world.start_all();
        world.run(ms(2000));
        let version = world.report(2, 2).unwrap().record.unwrap().version;
        assert!(version == 2 || !is_acknowledged, "killed after {moment} ms");
        world.settle(2, version, &[0]);
        outcomes.insert(version);
    }
    assert_eq!(outcomes.len(), 2, "the kills should fall both before and after the write");
}

#[test]
fn all_restart_at_once_with_old_messages_in_flight() {
    let mut world = World::line(3).started();
    world.publish(0, &deployment(1, &gradient(1, 0)));
    world.run(ms(100));
    assert!(world.set(0, 2, "source", true));
    let in_flight = world.network.overheard.clone();
    assert!(world.set(0, 2, "source", false));
    world.publish(0, &deployment(2, &gradient(2, 0)));
    (0..3).for_each(|host| world.kill(host));
    world.start_all();
    world.run(ms(500));
    world.replay(in_flight);
    world.run(ms(2000));
    world.settle(1, 2, &[0]);
}

#[test]
fn lost_files_come_back_from_peers() {
    let mut world = settled(World::line(3));
    world.run(ms(2000));
    world.kill(1);
    let before = std::mem::take(&mut world.hosts[1].disk);
    world.start(1);
    world.settle(1, 1, &[0]);
    world.run(ms(2000));
    assert_eq!(world.hosts[1].disk, before);
}

#[test]
fn a_full_disk_is_reported_and_written_once_there_is_room() {
    let mut world = settled(World::line(3));
    world.hosts[1].disk_is_full = true;
    let link = world.begin_publish(1, &deployment(2, &gradient(2, 0)));
    world.settle(0, 2, &[0]);
    assert!(!world.is_acknowledged(link) && !world.set(0, 1, "x", 1.0));
    let report = world.report(0, 1).unwrap();
    assert_eq!((report.record_saved, report.storage_error.as_str()), (false, "no space left on device"));
    world.hosts[1].disk_is_full = false;
    world.run(ms(6000));
    assert_eq!(world.report(0, 1).unwrap().storage_error, "");
    world.network.partition(&[1]);
    world.restart(1);
    assert_eq!(world.report(1, 1).unwrap().programs[0].version, 2);
}

#[test]
fn a_node_comes_back_at_a_new_address() {
    let mut world = settled(World::line(3));
    world.hosts[1].address = "elsewhere:4747".to_owned();
    world.restart(1);
    world.run(ms(2500));
    assert_eq!(
        world.values(),
        gradient_field(&world, 1, &[0]),
        "it must not wait for the old links to time out"
    );
    world.settle(2, 1, &[0]);
}

#[test]
fn an_interface_comes_up_late() {
    let mut world = settled(World::line(4));
    world.network.wires.extend([(0, 3), (3, 0)]);
    world.announce(3);
    world.settle(3, 1, &[0]);
}

#[test]
fn a_late_joiner_gets_the_latest_version_and_no_undeployed_program() {
    let mut world = World::line(3);
    (0..2).for_each(|host| world.start(host));
    let mut other = deployment(1, "7");
    other.subject = aggd_proto::program_subject("another");
    let removal = wire::Record::deploying("another", 2, wire::Deployment::default());
    for record in [other, deployment(1, &gradient(1, 0)), removal, deployment(2, &gradient(2, 0))] {
        world.publish(0, &record);
    }
    assert_eq!(world.hosts[0].outputs.last().unwrap().1, None);
    world.run(ms(30_000));
    world.start(2);
    world.settle(2, 2, &[0]);
    assert_eq!(world.node(2).stats().programs.len(), 1);
}

/// A node is never told the wall clock. What it can meet is its own clock leaping after a suspension.
#[test]
fn a_clock_that_leaps_brings_no_burst_of_rounds() {
    let mut world = settled(World::line(3));
    let before = world.node(1).stats().programs[0].rounds;
    world.hosts[1].frozen_until = world.now + ms(600_000);
    world.run(ms(601_000));
    assert!(world.node(1).stats().programs[0].rounds <= before + 4);
    world.settle(0, 1, &[0]);
}

#[test]
fn a_fast_node_keeps_a_slow_neighbor() {
    let mut world = World::line(3);
    for (host, period) in [50, 4000, 200].into_iter().enumerate() {
        world.hosts[host].settings.rounds.period = ms(period);
    }
    let mut world = settled(world);
    for _ in 0..100 {
        world.run(ms(130));
        assert_eq!(world.values(), gradient_field(&world, 1, &[0]));
    }
}

#[test]
fn clones_and_namesakes_both_answer_and_are_told_apart() {
    let mut world = World::line(5);
    world.hosts[4].settings.key = key(0);
    world.hosts[3].settings.name = "n1".to_owned();
    let mut world = settled(world);
    let reports = world.survey(2);
    let clashes = aggd_node::clashes(reports.iter().filter_map(|report| report.member.as_ref()));
    assert!(
        matches!(&clashes[..], [clones, namesakes] if clones.contains("(n0, n4)") && namesakes.contains("\"n1\""))
    );
}

#[test]
fn a_node_that_was_away_learns_of_a_revocation() {
    let mut world = World::ring(4);
    world.hosts[2].settings.token = Token::grant(&world.operator, key(77), "guest");
    let mut world = settled(world);
    world.kill(3);
    world.publish(0, &wire::Record::revoking(key(77).public()));
    world.run(ms(1000));
    world.network.blocked.extend([(0, 3), (3, 0)]);
    world.start(3);
    world.run(ms(1000));
    assert_eq!(world.node(3).stats().links, 1, "it cannot know yet");
    world.network.blocked.clear();
    world.run(ms(10_000));
    assert_eq!([0, 1, 2, 3].map(|host| world.node(host).stats().links), [2, 1, 0, 1]);
    assert!(world.survey(0).iter().all(|report| report.absent.is_empty()));
    world.kill(2);
    world.settle(3, 1, &[0]);
}

#[test]
fn a_bundle_that_does_not_compile_is_that_nodes_error() {
    let mut world = settled(World::line(2));
    world.publish(0, &deployment(2, "1 +"));
    world.run(ms(100));
    let error = world.report(0, 1).unwrap().programs.remove(0).error;
    assert!(error.contains("does not compile") && error.contains("field.fc:1:"), "{error}");
    assert_eq!(world.hosts[1].outputs.last().unwrap().1, None);
}

#[test]
fn a_peer_that_offers_a_record_and_withholds_it_only_delays_it() {
    let mut world = settled(World::new(1, 3, [(0, 1), (1, 2)]));
    world.hosts[2].frozen_until = world.now + ms(4000);
    let lie =
        wire::RecordId { subject: aggd_proto::program_subject("field"), version: 99, digest: Vec::new() };
    world.inject(2, 1, frame::Kind::Offer(wire::Offer { records: vec![lie] }).into_bytes());
    world.run(ms(100));
    world.publish(0, &deployment(2, &gradient(2, 0)));
    world.run(ms(2500));
    assert_eq!(world.node(1).stats().programs[0].version, 2);
}

#[test]
fn a_large_export_counts_again_once_its_senders_clone_is_gone() {
    let mut world = World::line(3);
    world.hosts[2].settings.key = key(0);
    (0..2).for_each(|host| world.start(host));
    world.publish(0, &deployment(1, &gradient(1, 5000)));
    world.run(ms(2000));
    world.start(2);
    world.run(ms(2000));
    world.kill(2);
    world.settle(1, 1, &[0]);
}

#[test]
fn what_a_later_release_adds_is_passed_on_or_ignored() {
    let mut world = settled(World::line(3));
    world.inject(0, 1, vec![0xFA, 0x01, 0x00]);
    world.publish(0, &wire::Record { subject: "later/kind".to_owned(), version: 1, ..Default::default() });
    world.run(ms(100));
    let answers = world.ask(0, Vec::new(), question::Kind::Fetch("later/kind".to_owned()));
    assert!(answers.len() == 3 && answers.iter().all(|answer| matches!(answer, answer::Kind::Record(_))));
}

#[test]
fn an_allowed_neighbor_that_was_never_seen_gets_a_warning() {
    let mut world = World::line(2);
    world.hosts[1].settings.name = "kitchen".to_owned();
    world.hosts[0].settings.neighbors.allow = Some(["n0", "kitchen", "kichen"].map(str::to_owned).into());
    let mut world = world.started();
    assert!(world.report(0, 0).unwrap().warnings.is_empty());
    world.kill(1);
    world.run(ms(10_000));
    let warning = "[neighbors] allow has `kichen`, and no such node has been seen; did you mean `kitchen`?";
    assert_eq!(world.report(0, 0).unwrap().warnings, [warning]);
}
