#!/usr/bin/env python3
"""Checks the layering of src/, as docs/architecture.md describes it.

Every path in the code is followed, through imports and re-exports, to the file that defines it.
The check fails if

- a module uses one from its own layer or a higher one,
- files use each other in a circle, other than a module and its own children,
- a string outside the command names a command-line flag, or
- the solver uses the file system.

Test code is exempt. `--self-test` runs the check on small crates that each break one rule.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

# From the top down. The modules of one row may not use each other, except in the shared rows.
LAYERS = [
    {"python"},
    {"cli"},
    {"products", "generate"},
    {"pipeline"},
    {"store"},
    {"formats"},
    {"solver"},
    {"geometry", "collections", "simd", "random"},
    {"error", "remedy"},
]
SHARED_ROWS = LAYERS[-2:]
FILE_SYSTEM = [("std", "fs"), ("rustix", "fs"), ("tempfile",)]

TOKEN = re.compile(
    r"""(?P<comment>//[^\n]*|/\*.*?\*/)
      | (?P<string>[bc]?r(?P<hashes>\#*)".*?"(?P=hashes)|[bc]?"(?:\\.|[^"\\])*")
      | (?P<char>b?'(?:\\.[^']*|[^'\\])')
      | \w+ | :: | \S""",
    re.DOTALL | re.VERBOSE,
)
FLAG = re.compile(r"(?<![\w!-])--[a-z][a-z-]+")
TEST_ATTRIBUTES = ("#[cfg(test)]", "#[cfg(all(test,")

Route = tuple[str, ...]


@dataclass(eq=False)
class Module:
    """One file, without its comments and test code."""

    file: str
    route: Route
    parent: "Module | None"
    children: dict[str, "Module"] = field(default_factory=dict)
    imports: dict[str, Route] = field(default_factory=dict)
    globs: list[Route] = field(default_factory=list)
    # Every path in the file, in `use` or elsewhere. A lone name is a path too.
    paths: set[Route] = field(default_factory=set)
    defined: set[str] = field(default_factory=set)
    strings: list[str] = field(default_factory=list)

    def holds(self, other: "Module") -> bool:
        return other.route[: len(self.route)] == self.route


Graph = dict[Module, set[Module]]


def end_of_item(tokens: list[str], start: int) -> int:
    """The position after the item, statement or field that begins at `start`."""
    depth = 0
    is_item = False
    for position in range(start, len(tokens)):
        token = tokens[position]
        # The commas of an item's generics do not end it.
        is_item |= token in ("fn", "impl", "struct", "enum", "type", "const", "static", "let")
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth < 0:
            return position
        if depth == 0 and (token in (";", "}") or token == "," and not is_item):
            return position + 1
    return len(tokens)


def code_tokens(text: str) -> list[str]:
    """The tokens of a file, without comments and without what only tests compile."""
    tokens = [found[0] for found in TOKEN.finditer(text) if not found["comment"]]
    kept = []
    position = 0
    while position < len(tokens):
        if "".join(tokens[position : position + 8]).startswith(TEST_ATTRIBUTES):
            position = end_of_item(tokens, position)
        else:
            kept.append(tokens[position])
            position += 1
    return kept


def read_use(module: Module, tokens: list[str], position: int, route: Route) -> int:
    """Records the tree of a `use` that begins at `position`. Returns the position after it."""
    name = None
    while tokens[position] not in (",", ";", "}"):
        token = tokens[position]
        if token == "{":
            while tokens[position] != "}":
                position += 1
                if tokens[position] != "}":
                    position = read_use(module, tokens, position, route)
            return position + 1
        if token == "*":
            module.globs.append(route)
            module.paths.add(route)
            return position + 1
        if token == "as":
            position += 1
            name = tokens[position]
        elif token != "::" and (token != "self" or not route):
            route += (token,)
        position += 1
    module.imports[name or route[-1]] = route
    module.paths.add(route)
    return position


def read_module(source: Path, route: Route = (), parent: Module | None = None) -> Module:
    """Reads a module and all below it."""
    stem = source.joinpath(*route)
    names = [stem.with_suffix(".rs"), stem / "mod.rs"] if route else [source / "lib.rs"]
    file = next((name for name in names if name.exists()), names[0])
    module = Module(str(file.relative_to(source)), route, parent)
    tokens = [*code_tokens(file.read_text(encoding="utf-8")), ";", ";"]
    position = 0
    while position < len(tokens) - 2:
        token, following = tokens[position : position + 2]
        if token == "use" and following != "<":
            position = read_use(module, tokens, position + 1, ())
        elif token == "mod" and tokens[position + 2] == ";":
            module.children[following] = read_module(source, (*route, following), module)
            position += 1
        elif token in ("fn", "struct", "enum", "trait", "type", "const", "static"):
            module.defined.add(following)
        elif token.endswith(('"', "#")) and len(token) > 1:
            module.strings.append(token)
        elif token.isidentifier() and tokens[position - 1] != ".":
            path = [token]
            while tokens[position + 1] == "::" and tokens[position + 2].isidentifier():
                position += 2
                path.append(tokens[position])
            # `pub(in crate::cli)` and `pub(super)` use nothing.
            before = tokens[max(0, position - 2 * len(path) - 1) : position - 2 * len(path) + 2]
            if before != ["pub", "(", "in"] and path not in (["crate"], ["super"], ["self"]):
                module.paths.add(tuple(path))
        position += 1
    return module


def walk(module: Module) -> Iterator[Module]:
    yield module
    for child in module.children.values():
        yield from walk(child)


def resolve(
    module: Module, path: Route, seen: frozenset[tuple[Module, str]] = frozenset()
) -> tuple[Module, Route]:
    """The module where `path` ends, and the rest of the path, which is empty for a module.

    A name that the crate does not define, such as `std`, ends in the last module that was reached.
    """
    if not path:
        return module, ()
    name, rest = path[0], path[1:]
    if name == "self":
        return resolve(module, rest, seen)
    if name in ("crate", "super") and module.parent:
        return resolve(module.parent, path if name == "crate" else rest, seen)
    if name == "crate":
        return resolve(module, rest, seen)
    # A function may have the name of the module that it comes from.
    if name in module.children and (rest or name not in module.imports):
        return resolve(module.children[name], rest, seen)
    if (module, name) in seen or name in module.defined and not rest:
        return module, path
    seen |= {(module, name)}
    if name in module.imports:
        return resolve(module, module.imports[name] + rest, seen)
    for glob in [] if name in module.defined else module.globs:
        inside, member = resolve(module, glob, seen)
        if not member and any(name in names for names in (inside.defined, inside.imports)):
            return resolve(inside, path, seen)
        if not member and rest and name in inside.children:
            return resolve(inside, path, seen)
    return module, path


def uses(module: Module) -> set[Module]:
    """The other files that define what this one names."""
    found = (resolve(module, path) for path in module.paths)
    # Naming a module uses nothing in it yet, and a lone name may be a variable's.
    return {target for target, rest in found if rest} - {module}


def reach(graph: Graph, start: Module, within: set[Module]) -> dict[Module, Module]:
    """Each module that `start` leads to, with the one before it on a shortest way there."""
    before: dict[Module, Module] = {}
    queue = [start]
    for module in queue:
        for target in sorted(graph[module] & within - before.keys(), key=lambda m: m.file):
            before[target] = module
            queue.append(target)
    return before


def circles(graph: Graph, modules: set[Module]) -> Iterator[str]:
    """Describes each group of files that all lead to each other."""
    reached = {module: reach(graph, module, modules) for module in modules}
    left = set(modules)
    for first in sorted(modules, key=lambda module: module.route):
        group = {other for other in reached[first] if first in reached[other]}
        if first not in left or not group:
            continue
        left -= group
        if all(first.holds(other) for other in group):
            # A module and its children may use each other, but the children must not, without it.
            yield from circles(graph, group - {first})
            continue
        outsider = min((other for other in group if not first.holds(other)), key=lambda m: m.file)
        way = [first]
        for start in (outsider, first):
            way.append(reached[start][way[-1]])
            while way[-1] is not start:
                way.append(reached[start][way[-1]])
        example = " -> ".join(module.file for module in reversed(way))
        yield f"{len(group)} files use each other in a circle, such as {example}"


def layer_faults(module: Module, targets: set[Module]) -> Iterator[str]:
    own = module.route[0]
    row = next((row for row in LAYERS if own in row), None)
    if row is None:
        yield f"{module.file} is in no layer; add `{own}` to LAYERS"
        return
    allowed = {own}.union(*LAYERS[LAYERS.index(row) + (row not in SHARED_ROWS) :])
    for target in targets:
        if not target.route or target.route[0] not in allowed:
            yield f"{module.file} uses {target.file}, which is not in a lower layer"


def content_faults(module: Module) -> Iterator[str]:
    if module.route[0] != "cli":
        for flag in {flag for string in module.strings for flag in FLAG.findall(string)}:
            yield f"{module.file} names the flag {flag}; give the error a Remedy instead"
    if module.route[0] == "solver":
        outside = {resolve(module, path)[1] for path in module.paths}
        for banned in FILE_SYSTEM:
            if any(path[: len(banned)] == banned for path in outside):
                yield f"{module.file} uses {'::'.join(banned)}, but the solver touches no file"


def check(source: Path) -> list[str]:
    modules = list(walk(read_module(source)))
    graph = {module: uses(module) for module in modules}
    faults = list(circles(graph, set(modules)))
    for module in modules[1:]:
        faults += [*layer_faults(module, graph[module]), *content_faults(module)]
    return sorted(faults)


SOUND_CRATE = {
    "lib.rs": "mod cli; mod store; mod solver; pub use store::Disk;",
    "cli.rs": 'use crate::{solver::{self, A}, Disk}; pub fn run() { solver::b::f("--memory"); }',
    "store.rs": "use std::fs; pub struct Disk; // --memory, crate::cli::run\n"
    '#[cfg(test)] mod tests { use crate::cli::run; const F: &str = "--memory"; }',
    "solver/mod.rs": "mod a; pub mod b; pub use a::A; pub use self::b::B as C; struct Shared(A);",
    "solver/a.rs": "use super::{C, Shared}; pub(in crate::solver) struct A(C); const Q: char = '\"';",
    "solver/b.rs": 'pub struct B; pub fn f(_: &str) { g("<!--note-->"); }',
}
# Each case adds a line to one file, and must give one fault with these words.
BROKEN_CRATES = [
    ("solver/b.rs", "use crate::store::Disk;", "not in a lower layer"),
    ("solver/b.rs", "fn g() { crate::Disk::new(); }", "uses store.rs"),
    ("solver/b.rs", "use super::super::{store as s}; fn g(_: s::Disk) {}", "uses store.rs"),
    ("solver/b.rs", "use super::a::A;", "circle"),
    ("solver/b.rs", "use super::A;", "solver/a.rs -> solver/b.rs -> solver/a.rs"),
    ("solver/b.rs", "use super::*; fn g(_: A) {}", "circle"),
    ("solver/b.rs", "#[cfg(test)] mod tests; use crate::solver::A;", "circle"),
    ("store.rs", 'const E: &str = "raise \\\n --memory";', "flag --memory"),
    ("store.rs", 'const E: &str = r#"a "b" --work-dir"#;', "flag --work-dir"),
    ("solver/a.rs", "use std::{fs::File, io};", "std::fs"),
    ("solver/a.rs", 'fn g() { std::fs::read("x"); }', "std::fs"),
]


def self_test() -> list[str]:
    failures = []
    for changed, line, expected in [("", "", ""), *BROKEN_CRATES]:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in SOUND_CRATE.items():
                file = Path(folder, name)
                file.parent.mkdir(exist_ok=True)
                file.write_text(f"{text}\n{line if name == changed else ''}")
            faults = check(Path(folder))
        if len(faults) != bool(expected) or not all(expected in fault for fault in faults):
            failures.append(f"with {line!r}, expected {expected or 'no fault'!r}, not {faults}")
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(__file__).resolve().parent.parent / "src"
    parser.add_argument("source", nargs="?", type=Path, default=default, help="the src folder")
    parser.add_argument("--self-test", action="store_true", help="check the check itself")
    arguments = parser.parse_args()
    faults = self_test() if arguments.self_test else check(arguments.source)
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
