//! Neovim, run headless with the plugin in `editors/neovim`.

use std::path::Path;

use crate::support::Run;
use crate::{AGGCTL, CHECKOUT, Project};

/// Runs a Lua file, which fails by raising an error.
fn run(project: &Project, script: &str) {
    let path = std::env::var("PATH").unwrap();
    let mut neovim = project.command("timeout");
    neovim.env("PATH", format!("{}:{path}", Path::new(AGGCTL).parent().unwrap().display()));
    neovim.env("CHECKOUT", CHECKOUT).env("XDG_STATE_HOME", project.path(".state"));
    neovim.args(["300", "nvim", "--headless", "--clean", "-n"]);
    neovim.args(["--cmd", "lua vim.opt.runtimepath:prepend(vim.env.CHECKOUT .. '/editors/neovim')"]);
    let script = format!("lua dofile(vim.env.CHECKOUT .. '/tests/editors/{script}'); vim.cmd('qall!')");
    Run::of(neovim.args(["-c", &script, "-c", "cquit"])).exits(0);
}

#[test]
fn a_program_is_written_with_the_language_server() {
    let project = Project::with(&[
        ("p.fc", "let été=sense(\"🔥\",false);\n[\"🔥é\",été,oops]\n"),
        ("p.pt", "[\"🔥é\", oops]"),
        ("p.proto", "; é\n(+ 1 oops)"),
        ("p.c3l", "oops"),
        ("buffers.proto", "syntax = \"proto3\";"),
    ]);
    run(&project, "session.lua");
    let written =
        "import spreading\n\nlet chaud = sense(\"🔥\", false);\n[\"🔥é\", chaud, distanceTo(chaud)]\n";
    assert_eq!(project.read("p.fc"), written);
}
