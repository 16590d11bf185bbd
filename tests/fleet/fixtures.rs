//! What the first release wrote must open in every later one. Never regenerate these files.

use std::fs;
use std::path::Path;

use serde_json::json;

use crate::support::Fleet;

/// Git does not keep modes, and a daemon writes to its directory.
fn copy_fixture(name: &str, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fleet/test-only-keys").join(name))
            .unwrap()
    {
        let entry = entry.unwrap();
        fs::write(to.join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap();
    }
}

#[test]
fn a_stored_node_operator_and_token_still_work_together() {
    let mut fleet = Fleet::init();
    copy_fixture("operator", &fleet.path("fleet"));
    fleet.token = include_str!("test-only-keys/token").trim().to_owned();
    let setup = fleet.node("hall");
    copy_fixture("state", &setup.state());
    let hall = setup.start();
    assert!(!hall.log().contains("damaged"), "{}", hall.log());

    let field = fleet.wait_for_field(&hall, "level", &json!({ "hall": 42 }));
    assert_eq!((&field["version"], &field["unreachable"]), (&json!(2), &json!(["cellar"])));
    assert_eq!(field["nodes"][0]["id"], 91772988185969_u64);
    fleet.ask(&hall, &["rollback", "level"]).says("level version 3");
    fleet.wait_for_field(&hall, "level", &json!({ "hall": 21 }));
    fleet.ask(&hall, &["revoke", "spare"]).says("spare is revoked");
    let revoked = format!("{:?}", include_str!("test-only-keys/revoked-token").trim());
    fleet.node("guest").with("fleet.token", revoked).peers(&[&hall]).start().wait_for_log("was revoked");
}
