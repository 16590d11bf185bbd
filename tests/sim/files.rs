use super::*;

#[test]
fn csv_has_a_row_for_each_firing_and_a_column_for_each_output() {
    let desk = Desk::with("if (now() < 2) { -1 } else { get(output(\"late\", [self(), 0.5]), 0) }");
    desk.write("out.csv", "old content ".repeat(100));
    desk.run("--line 2 --rounds 2 --csv out.csv");
    let wanted = "round,time,id,name,x,y,z,value,error,late\n\
                  1,1,0,0,0,0,0,-1,,\n1,1,1,1,1,0,0,-1,,\n\
                  2,2,0,0,0,0,0,0,,\"[0,0.5]\"\n2,2,1,1,1,0,0,1,,\"[1,0.5]\"\n";
    assert_eq!(desk.read("out.csv"), wanted);
    desk.run("--line 2 --rounds 9 --every 4 --csv out.csv");
    assert_eq!(desk.read("out.csv").lines().count(), 5);
}

#[test]
fn csv_holds_no_formula() {
    let desk = Desk::with("output(\"@name\", \"=1+1\")");
    desk.write("s.toml", "rounds = 1\nnode = [{ id = 0, name = \" +cmd\" }]");
    desk.run("--scenario s.toml --csv out.csv");
    assert_has(&desk.read("out.csv"), &[",'@name\n", ",' +cmd,", ",'=1+1,,'=1+1\n"]);
}

#[test]
fn a_plot_has_the_devices_the_links_and_a_legend() {
    let desk = Desk::with(GRADIENT);
    desk.run("--line 5 --rounds 3 --set 0:source=true --plot net.svg");
    let svg = desk.read("net.svg");
    // The legend adds a disc for Infinity, and the scale a line.
    assert_eq!((svg.matches("<circle").count(), svg.matches("<polyline").count()), (6, 5));
    assert_has(&svg, &["5 devices, 4 links", "\nInfinity\n", "fill=\"#440154\"", "fill=\"#FDE725\""]);
}

#[test]
fn pictures_keep_text_as_text() {
    let desk = Desk::with("[output(\"<b>\", 1), \"<script>&\"]");
    desk.run("--with links=[[0,1]] --plot net.svg --chart time.svg");
    assert_has(&desk.read("net.svg"), &["&lt;script&gt;&amp;"]);
    assert_has(&desk.read("time.svg"), &["&lt;b&gt;", "value[0]"]);
}

#[test]
fn extreme_values_are_drawn() {
    for value in
        ["0 / 0", "-infinity", "(self() - 1) * 1.7e308", "1 + self() * 1e-15", "self() * 5e-324", "\"a\""]
    {
        let desk = Desk::with(value);
        desk.run("--line 3 --rounds 2 --plot net.svg --chart time.svg");
        for svg in [desk.read("net.svg"), desk.read("time.svg")] {
            assert!(svg.trim_end().ends_with("</svg>") && !svg.contains("2147483"), "{value}: {svg}");
        }
    }
}

#[test]
fn positions_are_found_beside_the_scenario_in_any_encoding() {
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let desk = Desk::with(GRADIENT);
    desk.write("site/s.toml", utf16("\u{FEFF}positions = \"où.csv\"\r\nradius = 5\r\n"));
    desk.write("site/où.csv", utf16("\u{FEFF}x;y;source\r\n0;0;true\r\n1,5;2;false\r\n"));
    assert_eq!(desk.values("--scenario site/s.toml"), json!([0, 2.5]));
}

#[test]
fn a_table_in_windows_1252_is_read_with_a_note() {
    let desk = Desk::with("deviceName()");
    desk.write("at.csv", b"name;x;y\r\nK\xFCche;0;0\r\n");
    assert_eq!(desk.values("--positions at.csv"), json!(["Küche"]));
    assert_has(&desk.attempt("--positions at.csv").errors, &["at.csv is read as Windows-1252"]);
}

#[test]
fn a_message_points_at_a_path_that_an_editor_can_open() {
    let desk = Desk::with("0");
    desk.write("sub/e.fc", "1 + oops");
    desk.write("sub/main.fc", "import broken;\n1");
    desk.write("lib/broken.fc", "def f() { oops }");
    desk.write("sub/fails.fc", "sense(\"k\", 0)");
    for (arguments, place) in [
        ("check sub/e.fc", " sub/e.fc:1:5"),
        ("check sub/e.fc --json", "\"sub/e.fc\""),
        ("check sub/main.fc --include lib", " lib/broken.fc:1:11"),
        ("sim sub/fails.fc --set all:k=true", "\nsub/fails.fc:1:1"),
    ] {
        let ran = Ran::of(
            Command::new(env!("CARGO_BIN_EXE_aggctl")).current_dir(&desk.0).args(arguments.split(' ')),
        );
        assert_has(&(ran.errors + &ran.out), &[place]);
    }
}

#[test]
fn a_network_that_cannot_fit_is_refused_before_it_is_built() {
    let desk = Desk::with(GRADIENT);
    desk.write("crowd.csv", format!("x,y\n{}", "0,0\n".repeat(14_000)));
    desk.write("throng.csv", format!("x,y\n{}", "0,0\n".repeat(15_000)));
    for (flags, words) in [
        ("--line 5000000", "5000000 devices and their links need about 2250 MB"),
        ("--positions crowd.csv", "14000 devices and their links need about 2358 MB"),
        ("--positions throng.csv", "more neighbors in all than the limit"),
    ] {
        let capped = format!("ulimit -v 2097152 && exec \"$0\" sim p.fc --threads 2 {flags}");
        let ran = Ran::of(Command::new("sh").current_dir(&desk.0).args([
            "-c",
            &capped,
            env!("CARGO_BIN_EXE_aggctl"),
        ]));
        assert_eq!(ran.code, Some(1), "{}", ran.errors);
        assert_has(&ran.errors, &[words]);
    }
}

#[test]
fn no_input_is_overwritten_and_no_old_result_lost_to_a_mistake() {
    let desk = Desk::with("0");
    desk.write("at.csv", "x,y\n0,0\n");
    for flags in ["--positions at.csv --csv ./at.csv", "--csv at.csv --plot missing/net.svg", "--csv p.fc"] {
        assert_has(&desk.attempt(flags).errors, &["cannot write"]);
        assert_eq!([desk.read("at.csv"), desk.read("p.fc")], ["x,y\n0,0\n", "0"]);
    }
}
