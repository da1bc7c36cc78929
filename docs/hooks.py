"""MkDocs hooks. They add the files from outside docs/ to the site, and write its API pages."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import cpinv

DOCS = Path(__file__).parent.resolve()
# Each file at the top of the repository, by its name on the site.
OUTSIDE = {
    "index.md": DOCS.parent / "README.md",
    "contributing.md": DOCS.parent / "CONTRIBUTING.md",
    "licence.txt": DOCS.parent / "LICENSE",
    "CITATION.cff": DOCS.parent / "CITATION.cff",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {name: path.read_text(encoding="utf-8") for name, path in OUTSIDE.items()}
    pages |= _api_pages()
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Links are written for the repository. Here they are pointed at the site's files."""
    folder = OUTSIDE.get(page.file.src_uri, DOCS / page.file.src_uri).parent
    names = {path: name for name, path in OUTSIDE.items()}

    def on_site(link: re.Match[str]) -> str:
        target = (folder / link[0]).resolve()
        on_the_site = DOCS / names[target] if target in names else target
        return Path(os.path.relpath(on_the_site, (DOCS / page.file.src_uri).parent)).as_posix()

    markdown = re.sub(r"(?<=\]\()[\w./-]+(?=[)#])", on_site, markdown)
    # The word after a fence's language is for tests/test_manual.py, and would break the fence.
    return re.sub(r"(?m)^( *```\w+) (output|slow)$", r"\1", markdown)


def _api_pages() -> dict[str, str]:
    def page(title: str, lead: str, paths: Iterable[str], options: str = "") -> str:
        return "\n\n".join([f"# {title}", lead, *(f"::: {path}{options}" for path in paths)])

    public = {f"cpinv.{name}": getattr(cpinv, name) for name in cpinv.__all__ if name[0] != "_"}
    classes = {path: value for path, value in public.items() if isinstance(value, type)}
    calls = [path for path in public if path not in classes]
    parts = {part for kind in classes.values() for part in _parts(kind)} - {*classes.values()}
    overview = "[Python API](python-api.md) has an overview."
    return {
        "api-calls.md": page("Calls", overview, calls, "\n    options: {separate_signature: true}"),
        "api-classes.md": page("Classes", overview, classes),
        "api-parts.md": page(
            "Parts of results",
            "Results hold these rows. Read their fields, but do not import them: they may move.",
            sorted(f"{part.__module__}.{part.__name__}" for part in parts),
        ),
    }


def _parts(kind: object) -> Iterator[type]:
    """The dataclasses in a type, and in the types of their public fields."""
    inner = get_args(kind)
    if isinstance(kind, type) and is_dataclass(kind):
        yield kind
        inner = tuple(field.type for field in fields(kind) if field.name[0] != "_")
    for part in inner:
        yield from _parts(part)
