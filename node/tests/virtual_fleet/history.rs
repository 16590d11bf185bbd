//! What nodes remember and explain.

use aggd_proto::wire::{self, answer, question};

use crate::world::{World, deployment, ms};

fn everything() -> question::Kind {
    let wanted = (0..7).map(|kind| wire::SeriesId { kind, ..Default::default() }).collect();
    question::Kind::Recall(wire::Recall { wanted, within_micros: u64::MAX, ..Default::default() })
}

#[test]
fn remembering_writes_nothing_and_a_hundred_nodes_answer_in_pages_between_their_rounds() {
    let mut world = World::ring(100).started();
    let long = "x".repeat(900);
    world.publish(0, &deployment(1, &format!(r#"[rep (0) {{ (n) => n + 1 }}, "{long}"]"#)));
    world.run(ms(5000));
    let writes = |world: &World| world.hosts.iter().map(|host| host.writes).sum::<usize>();
    let before = writes(&world);
    world.run(ms(40_000));
    let pages = world.ask(0, Vec::new(), everything());
    let is_first_of_several = |page: &answer::Kind| matches!(page, answer::Kind::Recollection(page) if page.has_more && aggd_proto::Message::encoded_len(page) < 52_000);
    assert!(pages.len() == 100 && pages.iter().all(is_first_of_several));
    assert_eq!(writes(&world), before);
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
