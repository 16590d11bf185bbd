//! What nodes remember and explain.

use aggd_core::Value;
use aggd_proto::wire::{self, answer, question, series_id::Kind};
use aggd_proto::{Message, unpack_value};

use crate::world::{World, deployment, ms};

/// The counts that one node remembers, from its `first` page on, and the number of pages.
fn counts(world: &mut World, recall: &wire::Recall, first: answer::Kind) -> (Vec<Value>, usize) {
    let (mut counts, mut answer) = (Vec::new(), first);
    for pages in 1.. {
        let answer::Kind::Recollection(page) = answer else { panic!("{answer:?}") };
        assert!(page.encoded_len() < 52_000);
        let wire::Series { id, samples, .. } = &page.series[0];
        counts.extend(samples.iter().map(|it| unpack_value(&it.value).unwrap().items().unwrap()[0].clone()));
        if !page.has_more {
            return (counts, pages);
        }
        let after_micros = samples.last().unwrap().micros;
        let next = wire::Recall { after: id.clone(), after_micros, ..recall.clone() };
        answer = world.ask(0, vec![page.session], question::Kind::Recall(next)).remove(0);
    }
    unreachable!()
}

#[test]
fn remembering_writes_nothing_and_a_hundred_nodes_answer_in_pages_between_their_rounds() {
    let mut world = World::ring(100).started();
    let long = "x".repeat(900);
    world.publish(0, &deployment(1, &format!(r#"[rep (0) {{ (n) => min(n + 1, 80) }}, "{long}"]"#)));
    world.run(ms(5000));
    let writes = |world: &World| world.hosts.iter().map(|host| host.writes).sum::<usize>();
    let rounds =
        |world: &World| Vec::from_iter((0..100).map(|host| world.node(host).stats().programs[0].rounds));
    let written = writes(&world);
    world.run(ms(40_000));

    let (asked_at, before) = (world.now, rounds(&world));
    let wanted = vec![wire::SeriesId { kind: Kind::Result.into(), ..Default::default() }];
    let recall = wire::Recall { wanted, within_micros: u64::MAX, ..Default::default() };
    let first_pages = world.ask(0, Vec::new(), question::Kind::Recall(recall.clone()));
    assert_eq!(first_pages.len(), 100);
    for first in first_pages {
        let all = Vec::from_iter((1..=80).map(|count| Value::from(f64::from(count))));
        assert_eq!(counts(&mut world, &recall, first), (all, 2));
    }
    let periods = (world.now - asked_at).as_millis() as u64 / 500;
    assert!(
        periods > 2 && rounds(&world).iter().zip(before).all(|(now, before)| now - before + 1 >= periods)
    );
    assert_eq!(writes(&world), written);
}

#[test]
fn explaining_changes_no_state() {
    let run = |questions: usize| {
        let mut world = World::line(2).started();
        world.publish(
            0,
            &deployment(1, r#"let n = rep (0) { (n) => n + 1 }; [n, keep("k", 0, (k) => k + 2)]"#),
        );
        let end = world.now + ms(20_250);
        world.run(ms(5000));
        for _ in 0..questions {
            let answers = world.ask(0, Vec::new(), question::Kind::Explain("field".to_owned()));
            assert!(matches!(&answers[..], [answer::Kind::Explanation(it), _] if it.notes[0].name == "n"));
        }
        world.run(end - world.now);
        world.values()
    };
    assert_eq!(run(10), run(0));
}
