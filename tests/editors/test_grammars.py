"""Both grammars color every character of the examples and the library as the language reads it."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from babi.highlight import Grammars, highlight_line

CHECKOUT = Path(__file__).parents[2]
EDITORS = CHECKOUT / "editors"
FILES = [path for part in ("examples", "engine/lang/library") for path in (CHECKOUT / part).rglob("*.fc")]
TRICKY = """\
import "a/b" // "no text
const été = {if: 1., "a//b\\"": .5e-3, rep2: r.else, ..x}; /* def
  */ let const = letter2 + éif + "🔥 /* \\q" <= f(1e3, x.y);
if (true) { nbr{infinity} } else { const }
"""

LEXER = (CHECKOUT / "engine/lang/src/fc/lexer.rs").read_text()
KEYWORDS = re.findall(r'"(\w+)"', re.search(r"const KEYWORDS.*?\];", LEXER, re.S)[0])
TOKENS = re.compile(
    rf"""(?P<comment>//[^\n]*|/\*.*?\*/) | (?P<string>"(?:\\.|[^"\\])*")
    | (?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)
    | (?P<label>(?<=\.)(?<!\.\.)\w+|\w+(?=:))
    | (?P<constant>(?:true|false|infinity)\b) | (?P<keyword>(?:{"|".join(KEYWORDS)})\b|const(?=\ \w))
    | (?P<function>\w+(?=\()) | \w+ | (?P<operator>\.\.|[-+*/%<>!=|&]) | .""",
    re.S | re.X,
)
SCOPES = {
    "comment": "comment",
    "string": "string",
    "constant.numeric": "number",
    "constant.language": "constant",
    "variable.other.property": "label",
    "keyword.operator": "operator",
    "keyword.control": "keyword",
    "storage": "keyword",
    "entity.name.function": "function",
}
# Prints the outermost group of each character.
NEOVIM = """lua local groups = {}
for row, line in ipairs(vim.fn.getline(1, '$')) do
  for column in line:gmatch('()[^\\128-\\191]') do
    table.insert(groups, vim.fn.synIDattr(vim.fn.synstack(row, column)[1] or 0, 'name'))
  end
  table.insert(groups, '')
end
io.write(vim.fn.json_encode(groups))"""


def textmate(path):
    compiler = Grammars(str(EDITORS / "vscode/syntaxes")).compiler_for_scope("source.fc")
    state = compiler.root_state
    for number, line in enumerate(path.read_text().splitlines(keepends=True)):
        state, regions = highlight_line(compiler, state, line, number == 0)
        for start, end, scopes in regions:
            kinds = [kind for scope in scopes for name, kind in SCOPES.items() if scope.startswith(name)]
            yield from [kinds[0] if kinds else None] * (end - start)


def neovim(path):
    plugin = f"set runtimepath^={EDITORS / 'neovim'}"
    command = ["nvim", "--headless", "--clean", "-n", "--noplugin", "--cmd", plugin, path]
    ran = subprocess.run(
        [*command, "-c", NEOVIM.replace("\n", " "), "-c", "quit"], capture_output=True, timeout=90
    )
    return (group.removeprefix("fc").lower() or None for group in json.loads(ran.stdout))


@pytest.mark.parametrize("colors", [textmate, neovim])
def test_every_character_has_its_color(colors, tmp_path):
    (tmp_path / "tricky.fc").write_text(TRICKY)
    assert len(FILES) > 20 and "share" in KEYWORDS
    for path in [tmp_path / "tricky.fc", *FILES]:
        text = path.read_text()
        wanted = [token.lastgroup for token in TOKENS.finditer(text) for _ in token[0]]
        for at, (got, kind) in enumerate(zip(colors(path), wanted, strict=True)):
            assert got == kind or text[at].isspace(), f"{path}: {text[at : at + 30]!r}"


def test_the_manifest_names_files_that_exist():
    manifest = json.loads((EDITORS / "vscode/package.json").read_text())
    [grammar], languages = manifest["contributes"]["grammars"], manifest["contributes"]["languages"]
    assert json.loads((EDITORS / "vscode" / grammar["path"]).read_text())["scopeName"] == grammar["scopeName"]
    assert "comments" in json.loads((EDITORS / "vscode" / languages[0]["configuration"]).read_text())
    assert manifest["activationEvents"] == [f"onLanguage:{language['id']}" for language in languages]
    subprocess.run(["node", "--check", EDITORS / "vscode" / manifest["main"]], check=True)
