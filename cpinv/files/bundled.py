"""The instances that come with cpinv: examples by name, and test beds by the name of their set."""

from pathlib import Path

from cpinv.core.errors import InputError, nearest, shown

# A wheel has them inside the package, and a checkout beside it.
_PACKAGE = Path(__file__).parents[1]
_ROOT = (_PACKAGE if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent) / "instances"
_EXAMPLES = "examples"


def _files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_ROOT.glob("*/*.toml"))}


def sets() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(_ROOT.glob("*/*.toml"))}


def find(name: str) -> Path | None:
    """The file of the bundled instance with this name."""
    return _files().get(name)


def suggestion(name: str) -> str | None:
    """The bundled name that this one most likely stands for."""
    longer = (stem for stem in _files() if stem.startswith(f"{name}-"))
    return next(longer, None) or nearest(name, catalogue())


def text(name: str) -> str:
    name = str(name)
    path = find(name.removesuffix(".toml"))
    if path is not None:
        return path.read_text(encoding="utf-8")
    if name in sets():
        members = sorted(path.stem for path in sets()[name].glob("*.toml"))
        raise InputError(
            f"{name} is a set for `cpinv compare`: name one of its instances, "
            f"from {members[0]} to {members[-1]}"
        )
    match = suggestion(name)
    fix = f"did you mean {match}?" if match else "`cpinv example` lists them"
    raise InputError(f"there is no example {shown(name)}: {fix}")


def catalogue() -> dict[str, str]:
    """Each example and each set, with the first line of its description."""
    found = {path.stem: path for path in sorted((_ROOT / _EXAMPLES).glob("*.toml"))}
    found |= {name: path / "README.md" for name, path in sets().items() if name != _EXAMPLES}
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, path in found.items()
    }
