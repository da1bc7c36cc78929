"""Runs every example in the Markdown pages: each page in order, in an empty folder.

The word after a block's opening fence says what is done with it:

    csv title="a.csv"   Written to that file, whatever its language. A first line of `# a.toml`
                        names a TOML file in the same way.
    sh, bash            Each line is a command, and a backslash continues it. It must end with
                        status 0, or with the one that a comment gives: `# exit status 3`.
    sh slow             Commands that take minutes. They are not run, but their flags must exist.
    console             As sh, for each line that starts with `$ `. Other lines are its output.
    python              Run in one namespace for the page.
    text output         The output of the block before it.

Other blocks are only shown, and may hold no command. Each line of output that a page shows must
be printed, in that order; spacing and times are free, and `...` stands for anything.
`python3 run.py X` runs as `cpinv X`. SET_ASIDE lists the commands that are not run.
A command or a flag that prose names must exist.
"""

import os
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from cpinv import __version__
from cpinv.cli import main

ROOT = Path(__file__).parent.parent
DOCS = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *DOCS, *sorted(ROOT.glob("instances/*/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))

SET_ASIDE = (
    # Installing, checking and benchmarking.
    r"git clone |cd cpinv$|python3? -m venv |(\.|source) \S*activate$",
    r"(\S*python3? -m |\S*/)?pipx? install ",
    r"python3 run\.py (test|lint|docs)\b|\.ci/run$|pytest\b",
    r"\S*python3? -m benchmarks\b",
    # These need a cluster.
    r"dask |cpinv .* --scheduler ",
)

BLOCK = re.compile(r"^( *)```(\w*) *([^\n]*)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)
CITATION = re.compile(r"([A-Z][\w-]+)(?:'s)?(?: et al\.)? \(?((?:19\d|20[01])\d|202[0-5])\)")
TIME = re.compile(r"\b\d+\.\d+ s\b|\b\d+\.\d{3}$")


def run_page(text, capsys):
    """Returns how many commands and Python blocks it ran."""
    namespace, output, count = {"__name__": "__main__"}, "", 0
    for block in BLOCK.finditer(text):
        indent, language, label, body = block.groups()
        body = re.sub(f"(?m)^{indent}", "", body)
        name = re.match(r'title="(.+)"', label) or re.match(r"# (\S+\.toml)\b", body)
        if name:
            Path(name[1]).write_text(body, encoding="utf-8")
        elif language in ("sh", "bash", "console"):
            output = ""
            for command, shown in commands(body, prompted=language == "console"):
                if (printed := run_command(command, slow=label == "slow")) is not None:
                    check_output(shown, printed)
                    output, count = output + printed, count + 1
        elif language == "python":
            padding = "\n" * text.count("\n", 0, block.start(4))  # so line numbers are the page's
            exec(compile(padding + body, "<page>", "exec"), namespace)
            output, count = capsys.readouterr().out, count + 1
        elif label == "output":
            check_output(body, output)
        else:
            hidden = re.search(r"(?m)^(\$ |>>> |cpinv [a-z]|python3? |import ).*", body)
            assert not hidden, f"put this in an sh or python block, so that it runs: {hidden[0]}"
    return count


def commands(body, prompted):
    """Each command, with the output that is shown for it."""
    body = re.sub(r" *\\\n *", " ", body)
    if prompted:
        return [part.partition("\n")[::2] for part in re.split(r"(?m)^\$ ", body)[1:]]
    return [(line, "") for line in body.splitlines() if line.strip() and line[0] != "#"]


def run_command(line, slow):
    """What the command printed on both streams, or None if it is set aside."""
    command, comment = re.fullmatch(r"(.*?)\s*(\s# .*)?", line).groups("")
    aside = slow or any(re.match(pattern, command) for pattern in SET_ASIDE)
    if not aside:
        command = re.sub(r"^python3 run\.py ", "cpinv ", command)
    lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    words = list(lexer)
    if aside:
        if words[0] == "cpinv":  # its flags must still exist
            main.commands[words[1]].make_context(words[1], words[2:])
        return None
    target = None
    if words[-2:-1] == [">"]:
        *words, _, target = words
    if words[0] == "cpinv" and not re.search(r"[|&;<>*$]", " ".join(words)):
        result = CliRunner().invoke(main, words[1:], prog_name="cpinv", catch_exceptions=False)
        status, printed = result.exit_code, result.stderr if target else result.output
        if target:
            Path(target).write_bytes(result.stdout_bytes)
    else:
        status, printed = in_a_shell(command)
    wanted = re.search(r"exit status (\d+)", comment)
    assert status == (int(wanted[1]) if wanted else 0), f"{command}\n{printed}"
    return printed


def in_a_shell(command):
    python = shlex.quote(sys.executable)
    names = f'cpinv() {{ {python} -m cpinv "$@"; }}; python() {{ {python} "$@"; }}'
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", f'{names}; python3() {{ python "$@"; }}; {command}'],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout


def check_output(shown, printed):
    def tidy(text):
        lines = (TIME.sub("TIME", " ".join(line.split())) for line in text.splitlines())
        return [line for line in lines if line.strip("- ")]

    rest = iter(tidy(printed))
    for line in tidy(shown):
        pattern = ".*".join(re.escape(part.strip()) for part in line.split("..."))
        found = line == "..." or any(re.fullmatch(pattern, other) for other in rest)
        assert found, f"the page shows\n{line}\nbut the output is\n{printed}"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")


@each_page
def test_every_example_on_the_page_works(page, capsys, own_methods):
    text = page.read_text(encoding="utf-8")
    if "from statsforecast" in text and not find_spec("statsforecast"):
        pytest.skip("statsforecast is not installed: it is in the test extra")
    assert text.count("```") == 2 * len(BLOCK.findall(text)), "a fence is out of line"
    assert not re.search(r"~~~|\n\n {4,}(\$|cpinv|python)", text), "only backticks fence an example"
    run_page(text, capsys)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)", prose(target).lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@each_page
def test_every_command_and_flag_in_prose_exists(page):
    flags = {
        name: {"--help", *(flag for p in c.params for flag in p.opts)}
        for name, c in main.commands.items()
    }
    scripts = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("benchmarks/*.py"))
    for code in re.findall(r"`([^`]+)`", prose(page)):
        named = set(re.findall(r"(?<!\S)--[a-z-]+", code))
        match code.split():
            case ["cpinv", "example" | "solve", name] if re.fullmatch("[a-z][a-z-]+", name):
                run_command(f"cpinv example {name}", slow=False)
            case ["cpinv", command, *_] if command.isalpha() and command.islower():
                assert named <= flags[command], code
            case [_, "-m", module, *_] if module.startswith("benchmarks"):
                assert find_spec(module), code
                assert all(f'"{flag}"' in scripts for flag in named), code
            case _:
                unknown = named.difference(*flags.values(), ["--version", "--host"])  # and Dask's
                assert all(f'"{flag}"' in scripts for flag in unknown), code


def test_every_page_is_in_the_readme_and_on_the_site():
    for index in ("README.md", "mkdocs.yml"):
        names = re.findall(r"[\w-]+\.md", (ROOT / index).read_text(encoding="utf-8"))
        assert [page.name for page in DOCS if page.name not in names] == [], index


def test_every_paper_that_is_named_has_a_reference():
    entries = (ROOT / "docs/references.md").read_text(encoding="utf-8").split("\n- ")[1:]
    sources = [
        path
        for top in ("cpinv", "propagators", "benchmarks", "tests")
        for path in (ROOT / top).rglob("*.py")
    ]
    text = " ".join(path.read_text(encoding="utf-8") for path in [*PAGES, *sources])
    cited = set(CITATION.findall(" ".join(text.split())))
    assert len(cited) > 10
    for author, year in cited:
        assert any(author in entry and f"({year})" in entry for entry in entries), (author, year)


def test_the_citation_file_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_every_command_and_flag_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = [f"cpinv {name}" for name in main.commands]
    names += [flag for c in main.commands.values() for p in c.params for flag in p.opts]
    assert [name for name in names if name[0] in "c-" and name not in manual] == []


def test_a_page_in_every_form_is_run(capsys):
    page = (
        '```csv title="a.csv"\nperiod,level\n1,500\n```\n'
        "```sh\npython3 run.py example seasonal > s.toml\npython3 run.py test\n"
        "cpinv solve none  # exit status 2\ncat a.csv | grep 500\n```\n```text output\n1,500\n```\n"
        "```console\n$ cpinv advise s.toml --plan a.csv \\\n  --stock 1\nOrder 499 now: ...\n```\n"
        "```python\nx = 1\n```\n```python\nprint(x + 1)\n```\n```text output\n2\n```\n"
    )
    assert run_page(page, capsys) == 6


@pytest.mark.parametrize(
    "page",
    [
        "```sh\ncpinv solve none\n```",
        "```console\n$ cpinv --version\ncpinv, version none\n```",
        "```python\nassert 1 > 2\n```",
        "```text\ncpinv solve seasonal\n```",
        "```sh slow\ncpinv solve seasonal --none\n```",
    ],
)
def test_a_wrong_example_fails(page, capsys):
    with pytest.raises((AssertionError, click.UsageError)):
        run_page(page, capsys)
