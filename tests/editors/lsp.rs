use serde_json::{Value, json};

use crate::editor::{Editor, bytes, edited};

const UNITS: (&str, &str) =
    ("site/units.fc", "// Doubles 🔥.\ndef twice(x) { 2 * x }\ndef _own() { twice(1) }\n");

fn hover(editor: &mut Editor, text: &str) -> String {
    editor.type_in("p.fc", text).ask("hover")["contents"]["value"].as_str().unwrap_or_default().to_owned()
}

fn completion(editor: &mut Editor, text: &str, label: &str) -> Option<Value> {
    let items = editor.type_in("p.fc", text).ask("completion");
    items.as_array().unwrap().iter().find(|item| item["label"] == label).cloned()
}

fn renamed(editor: &mut Editor, text: &str, new_name: &str) -> Result<String, String> {
    let changes = editor.type_in("p.fc", text).rename(new_name)?;
    Ok(edited(editor.text(), &changes[editor.uri("p.fc")]))
}

#[test]
fn errors_come_and_go_as_one_types_in_each_language() {
    let mut editor = Editor::with(&[]);
    for (name, broken, culprit, mended) in [
        ("p.fc", "// é\r\n[\"🔥é\", oops]", "oops", "1"),
        ("p.pt", "[\"🔥é\", oops]", "oops", "1"),
        ("p.proto", "; 🔥é\n(+ 1 oops)", "oops", "1"),
        ("p.c3l", "oops", "oops", include_str!("../../examples/election.c3l")),
    ] {
        let error = &editor.type_in(name, broken).diagnostics(name, 1)[0];
        assert_eq!((&broken[bytes(broken, &error["range"])], &error["severity"]), (culprit, &json!(1)));
        editor.type_in(name, mended).diagnostics(name, 0);
    }
    assert_eq!(editor.type_in("q.fc", "let unused = 1; 2").diagnostics("q.fc", 1)[0]["severity"], 2);
    assert_eq!(editor.quit(), Some(0));
}

#[test]
fn an_unsaved_change_to_a_module_reaches_its_importers() {
    let mut editor = Editor::with(&[UNITS]);
    editor.type_in("p.fc", "import \"site/units\"\ntwice(1)").diagnostics("p.fc", 0);
    let errors = editor.type_in(UNITS.0, "def twice(x) { x + }").diagnostics("p.fc", 1);
    assert!(errors[0]["message"].as_str().unwrap().starts_with("site/units.fc:1:20"), "{errors}");
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri(UNITS.0) } }));
    editor.diagnostics("p.fc", 0);
}

#[test]
fn hover_gives_the_type_and_the_comment() {
    let editor = &mut Editor::with(&[UNITS]);
    for (text, wanted) in [
        ("let été = [\"🔥\", 1]; [\"🔥🔥\", é‸té]", &["été: [text, number]"][..]),
        ("let near = nbr{true}; anyHood(ne‸ar)", &["near: field<"]),
        ("import \"site/units\"\ntw‸ice(1)", &["twice(x", "Doubles 🔥."]),
        ("import spreading\ndistance‸To(true)", &["distanceTo(source: boolean) => number", "shortest path"]),
        ("round‸To(1, 2)", &["roundTo(", "21.5"]),
        ("let r = {a: 1}; let url = \"//\"; ‸r", &["r: {a: number}"]),
    ] {
        let shown = hover(editor, text);
        assert!(wanted.iter().all(|words| shown.contains(words)), "{text}: {shown}");
    }
    for text in ["1 // ‸min", "/* a\n ‸min */ 1", "\"‸min\"", "{‸min: 1}", "{min: 1}.‸min"] {
        assert_eq!(hover(editor, text), "", "{text}");
    }
}

#[test]
fn a_definition_is_found_in_the_file_in_a_module_and_in_the_library() {
    let mut editor = Editor::with(&[UNITS]);
    let shadowed = "let é = \"🔥\"; let é = [é]; ‸é";
    let found = editor.type_in("p.fc", shadowed).ask("definition");
    assert_eq!(bytes(editor.text(), &found["range"]).start, shadowed.find("é = [").unwrap());

    let found = editor.type_in("p.fc", "import \"site/units\"\n‸twice(1)").ask("definition");
    assert_eq!(
        (&found["uri"], &UNITS.1[bytes(UNITS.1, &found["range"])]),
        (&json!(editor.uri(UNITS.0)), "twice")
    );

    let found = editor.type_in("p.fc", "import spreading\n‸distanceTo(true)").ask("definition");
    let name = found["uri"].as_str().unwrap().strip_prefix(&editor.uri("")).unwrap();
    let module = editor.project.read(name);
    assert!(module[..bytes(&module, &found["range"]).end].ends_with("def distanceTo"));
    editor.type_in(name, &module).diagnostics(name, 0);
    assert_eq!(editor.type_in("p.fc", "‸abs(1)").ask("definition"), Value::Null);
}

#[test]
fn completion_adds_the_import_that_a_name_needs() {
    let editor = &mut Editor::with(&[UNITS]);
    for (text, wanted) in [
        ("// Heading.\ndist‸", "// Heading.\nimport spreading\n\ndist"),
        ("import time\r\n\r\ndist‸", "import time\r\nimport spreading\r\n\r\ndist"),
        ("// Of f.\ndef f() { dist‸ }", "import spreading\n\n// Of f.\ndef f() { dist }"),
        ("import spreading\ndist‸", "import spreading\ndist"),
    ] {
        let item = completion(editor, text, "distanceTo").unwrap();
        assert_eq!(edited(editor.text(), &item["additionalTextEdits"]), wanted);
    }
    assert!(completion(editor, "import ‸", "gossip").is_some());
    assert!(completion(editor, "import \"site/units\"\n‸", "twice").is_some());
    assert!(completion(editor, "import \"site/units\"\n‸", "_own").is_none());
    assert!(completion(editor, "def f(inner) { inner }\n‸", "inner").is_none());
}

#[test]
fn names_are_known_while_the_file_is_broken() {
    let editor = &mut Editor::with(&[]);
    for text in [
        "def f(été) { é‸ + }\nf(1)",
        "def f(été) { été * ‸ }\nf(1)",
        "def f(été) { abs(é‸ }\nf(1)",
        "let été = 1;\nlet b = é‸\nb",
        "let été = 1;\nlet b = \"🔥\nlet c = ‸",
        "share (0) { (été) => minHood([é‸",
        "import absent\nlet été = 1;\n‸",
        "def g( { }\nlet été = true + 1;\né‸",
    ] {
        assert!(completion(editor, text, "été").is_some(), "{text}");
    }
    assert!(hover(editor, "let été = 1;\nlet b = ) (;\n‸été +").contains("été: number"));
}

#[test]
fn every_stage_of_typing_a_program_gets_answers() {
    let mut editor = Editor::with(&[]);
    let program =
        "import time\n/* é */ def f({été}) { rep (0) { (n) => n + été } }\nlet s = \"🔥\";\n{..f(s).a, s}";
    for (end, _) in program.char_indices() {
        for rest in ["", "\nf(1)"] {
            editor.type_in("p.fc", &format!("{}‸{rest}", &program[..end]));
            assert!(editor.ask("completion").is_array());
            editor.ask("hover");
        }
    }
    assert_eq!(editor.quit(), Some(0));
}

#[test]
fn renaming_follows_scopes_and_keeps_labels() {
    let editor = &mut Editor::with(&[]);
    for (text, wanted) in [
        ("let a = \"🔥 a\"; [\"🔥\", ‸a, (a) => a] // a", "let été = \"🔥 a\"; [\"🔥\", été, (a) => a] // a"),
        ("let {‸a, b} = {a: 1, b: 2}; {a, b}.a", "let {a: été, b} = {a: 1, b: 2}; {a: été, b}.a"),
        ("const ‸a = {été: 1}; a.été", "const été = {été: 1}; été.été"),
    ] {
        assert_eq!(renamed(editor, text, "été").as_deref(), Ok(wanted));
    }
    for (text, new_name, refusal) in [
        ("let a = 1; let b = 2; ‸a + b", "b", "already means something else"),
        ("let b = 1; (‸a) => a + b", "b", "already means something else"),
        ("let ‸a = 1; abs(a)", "abs", "already means something else"),
        ("let ‸a = 1; a", "share", "cannot be a name"),
        ("let ‸a = 1; a", "b c", "cannot be a name"),
        ("let ‸a = 1; a", "", "cannot be a name"),
        ("let ‸a = 1; a +", "b", "syntax errors"),
        ("‸abs(1)", "b", "only your own"),
        ("import spreading\n‸distanceTo(true)", "b", "only your own"),
    ] {
        let outcome = renamed(editor, text, new_name);
        assert!(outcome.as_ref().is_err_and(|why| why.contains(refusal)), "{text}: {outcome:?}");
    }
}

#[test]
fn renaming_a_function_reaches_importers_that_are_not_open() {
    let importer = "import \"site/units\"\n[\"🔥\", twice(1)]";
    let mut editor = Editor::with(&[UNITS, ("main.fc", importer), ("other.fc", "def twice(units) { 1 }")]);
    editor.type_in(UNITS.0, &UNITS.1.replace("def twice", "def ‸twice"));
    let changes = editor.rename("double").unwrap();
    assert_eq!(changes.as_object().unwrap().len(), 2);
    for (name, text) in [UNITS, ("main.fc", importer)] {
        assert_eq!(edited(text, &changes[editor.uri(name)]), text.replace("twice", "double"));
    }
    assert!(editor.rename("_double").unwrap_err().contains("private"));
}

#[test]
fn formatting_keeps_line_endings_and_spares_a_broken_file() {
    let mut editor = Editor::with(&[]);
    let edits = editor.type_in("p.fc", "// é\r\n[ 1,\"🔥\" ]").ask("formatting");
    assert_eq!(edited(editor.text(), &edits), "// é\r\n[1, \"🔥\"]\r\n");
    assert_eq!(editor.type_in("p.fc", "1+ +").ask("formatting"), Value::Null);
    assert_eq!(editor.type_in("p.pt", "1+1").ask("formatting"), Value::Null);
}

#[test]
fn a_request_that_makes_no_sense_is_refused_and_the_server_goes_on() {
    let mut editor = Editor::with(&[]);
    assert_eq!(editor.request("workspace/nonsense", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.request("textDocument/hover", json!({ "position": -1 }))["error"]["code"], -32602);
    editor.notify("textDocument/didChange", json!(7));
    editor.type_in("p.fc", "1");
    let beyond =
        json!({ "textDocument": { "uri": editor.uri("p.fc") }, "position": { "line": 9, "character": 9 } });
    assert_eq!(editor.request("textDocument/hover", beyond).get("result"), Some(&Value::Null));
    assert_eq!(editor.quit(), Some(0));
}
