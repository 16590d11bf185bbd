use std::path::Path;
use std::process::Command;

use crate::support::{Fleet, Run};

/// `deploy/Dockerfile.source` needs images from a registry, but its context needs none.
#[test]
fn the_build_context_has_every_source_file_and_no_secret() {
    let (fleet, root) = (Fleet::init(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let tracked = Run::of(Command::new("git").arg("ls-files").current_dir(root)).exits(0).stdout;
    let sources = Vec::from_iter(
        tracked.lines().filter(|file| !file.starts_with("fuzz/") && !file.starts_with("tests/")),
    );
    let secrets = ["node.toml", "fleet/operator.key", "state/key", "examples/state/key"];
    for file in sources.iter().chain(&secrets) {
        let path = fleet.path("context").join(file);
        std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, "")).unwrap();
    }
    std::fs::copy(root.join(".dockerignore"), fleet.path("context/.dockerignore")).unwrap();
    fleet.write("context/Dockerfile", "FROM scratch\nCOPY . /source\nCMD [\"none\"]\n");
    let script = r#"image=$(docker build --quiet context) && container=$(docker create --network none "$image") &&
        docker export "$container" | tar -t; docker rm "$container" >&2; docker rmi "$image" >&2"#;
    let listing =
        Run::of(Command::new("sh").args(["-c", script]).current_dir(fleet.path(""))).exits(0).stdout;
    let has = |file: &&&str| listing.lines().any(|line| line.strip_prefix("source/") == Some(**file));
    assert_eq!(Vec::from_iter(sources.iter().filter(|file| !has(file))), [&""; 0]);
    assert_eq!(Vec::from_iter(secrets.iter().filter(has)), [&""; 0]);
}
