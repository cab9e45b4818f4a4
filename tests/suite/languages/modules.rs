//! `import`.

use birb::{Language, Term};

use crate::support::{Folder, birb};

fn project() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("src")).unwrap();
    folder
        .write(
            "src/base.lam",
            "-- Shared.\nboth f x = f x _secret\n_secret = s\nunused = lost\nmain = wrong\n",
        )
        .write(
            "src/left.lam",
            "import base\nimport std\nleft = both l\nmap = mine\nleft",
        )
        .write(
            "src/right.lam",
            "import base; import std\nlet right = both r in right",
        );
    folder
}

#[test]
fn a_module_is_found_beside_the_file_and_passes_on_what_it_imports() {
    let folder = project();
    let run = |text: &str| {
        folder
            .write("src/main.lam", text)
            .run(&["birb", "run", "src/main.lam"])
    };
    for (text, expected) in [
        (
            "import left\nimport right\nleft (right (both p q))",
            "l (r (p q s) s) s",
        ),
        (
            "import left\nimport right\nmap (id _secret)",
            "mine _secret",
        ),
        ("import base\nmain = both p\nboth = own", "own p"),
        ("import = p\nimport q", "p q"),
    ] {
        let ran = run(text);
        assert_eq!((&ran.err[..], ran.out.trim_end()), ("", expected), "{text}");
    }
    run("import base\n").fails(1, "`main`");
    assert!(run("a = p\nimport base\na").err.contains("at the top"));
    assert_eq!(
        folder
            .write("src/std.lam", "id = local")
            .write("src/main.lam", "import std\nid")
            .run(&["birb", "run", "src/main.lam"])
            .ok(),
        "local\n"
    );
}

#[test]
fn what_is_not_used_costs_nothing() {
    let term = |text: &str| text.parse::<Term>().unwrap();
    assert_eq!(term("import std\n\\x.x"), term(r"\x.x"));
    assert_eq!(term("import std\nid p"), term(r"let id x = x in id p"));
    let folder = project();
    folder.write("src/main.lam", "import left\n\\x.x");
    assert_eq!(
        folder.run(&["birb", "transpile", "src/main.lam"]).ok(),
        "🐦\n"
    );
}

#[test]
fn mistakes_name_the_files() {
    let folder = Folder::new();
    let run = |text: &str| {
        folder
            .write("main.lam", text)
            .run(&["birb", "run", "main.lam", "--io", "bits"])
    };
    run("-- c\nimport nope\nx").fails(
        1,
        "main.lam: line 2, column 8: no module `nope`: there is no file nope.lam",
    );
    for text in [
        "x = p\nimport std\nmain = x",
        "\nimport \"std\"\nmain = p",
        "import std\nimport lib/x.lam",
    ] {
        run(text).fails(1, "line 2, column 1: each `import NAME`");
    }
    run("import lists\nx").fails(1, "no module `lists`");
    folder
        .write("a.lam", "import b\nx = p")
        .write("b.lam", "\nimport a\ny = q");
    run("import a\nx").fails(
        1,
        "b.lam: line 2, column 8: a cycle of imports: a.lam imports b.lam, which imports a.lam",
    );
    run("import main\nx").fails(1, "main.lam imports main.lam");
    folder.write("b.lam", "y = q\nz = (\n");
    run("import a\nx").fails(1, "error: b.lam: line 2, column 5");
    folder.write("b.lam", "succ = q\ny input = suc\n");
    let ran = run("import a\ny").fails(1, "error: b.lam: line 2, column 11");
    assert!(
        ran.err.contains("warning: b.lam: line 2, column 11"),
        "{}",
        ran.err
    );
    for nth in 0..70 {
        folder.write(&format!("m{nth}.lam"), format!("import m{}\n", nth + 1));
    }
    run("import m0\nx").fails(1, "deeper than the limit");
}

#[test]
fn the_library_reads_files_only_when_asked() {
    let (folder, text) = (project(), b"import base\nboth");
    assert!(
        birb::parse(text, Language::Lambda)
            .unwrap_err()
            .summary()
            .contains("no files are read")
    );
    assert!(birb::parse_in(text, Language::Lambda, folder.path("src")).is_ok());
    folder.write("src/base.lam", "\n\n$");
    let error = birb::parse_in(text, Language::Lambda, folder.path("src")).unwrap_err();
    assert!(error.module().unwrap().ends_with("base.lam") && error.position().unwrap().line == 3);
}

#[test]
fn no_output_replaces_a_source() {
    let folder = project();
    folder.write("src/main.lam", "import base\n\\x.x");
    for command in [
        &["birbc"][..],
        &["birb", "transpile"],
        &["birb", "convert", "--to", "blc"],
    ] {
        for file in ["src/main.lam", "src/base.lam"] {
            folder
                .run(&[command, &["src/main.lam", "-o", file]].concat())
                .fails(1, "overwrite");
        }
    }
    assert_eq!(
        folder
            .run(&[
                "birb",
                "convert",
                "src/main.lam",
                "--to",
                "blc",
                "-o",
                "out"
            ])
            .ok(),
        ""
    );
    assert_eq!(folder.read("out"), b"0010\n");
}

#[test]
fn the_prompt_and_traces_import_too() {
    let folder = project();
    let lines = ":format value\nimport std\nsort [2, 1]\n:load src/right.lam\nboth p q\n";
    let printed = folder
        .feed(&["birb", "repl", "--lang", "lambda"], lines)
        .ok();
    assert_eq!(printed, "[1, 2]\n\\a.r a s\np q s\n");
    let own = folder
        .feed(
            &["birb", "repl", "--lang", "lambda"],
            "add = p\nimport std\nadd (id q)\n:defs\n",
        )
        .ok();
    assert!(
        own.starts_with("p q\nadd = p\nit = p q\n-- and imported: all? and any? "),
        "{own}"
    );
    let traced = birb(&["trace", "-e", "import std\nmap = p\nid map"]).ok();
    assert!(
        traced.starts_with("   0  «id map»    -- definition of id\n"),
        "{traced}"
    );
}
