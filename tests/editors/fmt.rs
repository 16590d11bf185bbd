use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::json;

use crate::support::Run;
use crate::{AGGCTL, CHECKOUT, Project};

#[test]
fn the_library_and_the_examples_are_formatted() {
    let mut aggctl = crate::command(&[], AGGCTL);
    Run::of(aggctl.current_dir(CHECKOUT).args(["fmt", "--check", "engine/lang/library", "examples"]))
        .exits(0);
}

#[test]
fn there_is_one_style() {
    let messy = r#"// Heading.
import spreading;import time
const   limit=-25 ;



def area( {width,height,} ){width*height;}// Square meters.
def hops(source){share(infinity){(d)=>mux(source,0,minHood(d)+1)}}
let été={name:"🔥",at:[1,2,],};let one={été,};
let total = sense("the first of several long names", 0) + sense("the second of several long names", 0) * 2 - sense("the third", 0);
if(total>limit){nbr { /* mine */ été.at }}else{let x=fold([1],0,+);[x,!true]}"#;
    let tidy = r#"// Heading.
import spreading
import time

const limit = -25;

def area({width, height}) { width * height } // Square meters.
def hops(source) {
  share (infinity) { (d) => mux(source, 0, minHood(d) + 1) }
}
let été = {name: "🔥", at: [1, 2]};
let one = {été,};
let total =
  sense("the first of several long names", 0)
    + sense("the second of several long names", 0) * 2
    - sense("the third", 0);
if (total > limit) {
  nbr{ /* mine */ été.at}
} else {
  let x = fold([1], 0, +);
  [x, !true]
}
"#;
    assert_eq!(Project::with(&[]).pipe(messy, "fmt -").exits(0).stdout, tidy);
}

#[test]
fn checking_changes_nothing_and_a_file_that_does_not_parse_is_left_alone() {
    let files =
        [("a.fc", "1+2"), ("in/b.fc", "1+ +"), ("in/c.fc", "3\n"), ("in/d.fc", "[ 4 ]"), ("e.pt", "1+2")];
    let project = Project::with(&files);
    project.run("fmt --check a.fc").exits(1).says("a.fc is not formatted");
    assert_eq!(project.read("a.fc"), "1+2");
    let run = project.run("fmt . --json").exits(1).says("in/b.fc:1:4");
    assert_eq!(run.json(), json!({ "changed": ["a.fc", "in/d.fc"], "failed": ["in/b.fc"] }));
    project.run("fmt e.pt").exits(1).says("only .fc files");
    project.run("fmt absent.fc").exits(1).says("absent.fc");
    assert_eq!(files.map(|file| project.read(file.0)), ["1 + 2\n", "1+ +", "3\n", "[4]\n", "1+2"]);
    project.run("fmt --check a.fc in/d.fc").exits(0);
}

#[test]
fn line_endings_links_and_permissions_stay() {
    let project = Project::with(&[("windows.fc", "\u{FEFF}// é\r\n1+2\r\n"), ("real.txt", "1+2")]);
    project.write("wide.fc", Vec::from_iter("\u{FEFF}// é\r\n1+2".encode_utf16().flat_map(u16::to_le_bytes)));
    symlink("real.txt", project.path("link.fc")).unwrap();
    fs::set_permissions(project.path("real.txt"), fs::Permissions::from_mode(0o640)).unwrap();
    project.run("fmt .").exits(0);
    assert_eq!(["windows.fc", "wide.fc"].map(|name| project.read(name)), ["// é\r\n1 + 2\r\n"; 2]);
    assert_eq!(project.read("real.txt"), "1 + 2\n");
    assert_eq!(fs::metadata(project.path("real.txt")).unwrap().permissions().mode() & 0o777, 0o640);
    project.run("fmt --check .").exits(0);
}

#[test]
fn the_deepest_nesting_is_formatted_and_a_deeper_one_refused() {
    let nested = |depth| format!("{}1{}", "f(".repeat(depth), ")".repeat(depth));
    let project = Project::with(&[("deep.fc", &nested(490)), ("deeper.fc", &nested(50_000))]);
    project.run("fmt deep.fc").exits(0);
    project.run("fmt --check deep.fc").exits(0);
    project.run("fmt deeper.fc").exits(1).says("nest more than 500 deep");
}
