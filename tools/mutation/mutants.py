"""The mutants of a module, and how one takes the place of the code that is loaded."""

import ast
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from mutation.operators import changes, places


@dataclass
class Mutant:
    module: ModuleType
    tree: ast.Module
    owner: ast.stmt  # the function, or the module's assignment
    name: str  # the function's qualified name; empty for an assignment
    place: tuple[ast.AST, str, int | None]
    change: ast.AST

    def __str__(self) -> str:
        before = _at(*self.place)
        words = " -> ".join(ast.unparse(node)[:110] for node in (before, self.change))
        return f"{self.module.__name__}:{before.lineno}: {words}"

    @cached_property
    def lines(self) -> range:
        """Those of the smallest statement round it. A test that runs none cannot notice it."""
        line = _at(*self.place).lineno
        spans = (
            range(node.lineno, (node.end_lineno or node.lineno) + 1)
            for node in ast.walk(self.owner)
            if isinstance(node, ast.stmt)
        )
        return min((span for span in spans if line in span), key=len)

    def undone(self) -> "Mutant":
        return replace(self, change=_at(*self.place))

    def plant(self) -> None:
        """For good, so only in a process of its own."""
        parent, field, index = self.place
        if index is None:
            setattr(parent, field, self.change)
        else:
            getattr(parent, field)[index] = self.change
        if self.name:
            self._swap_function()
            return
        later = self.tree.body[self.tree.body.index(self.owner) :]
        self._run([one for one in later if isinstance(one, ast.Assign | ast.AnnAssign)])

    def _run(self, statements: list[ast.stmt]) -> None:
        tree = ast.fix_missing_locations(ast.Module(statements, []))
        exec(compile(tree, inspect.getfile(self.module), "exec"), vars(self.module))

    def _swap_function(self) -> None:
        """Its code is swapped in place, since other modules hold the function itself."""
        assert isinstance(self.owner, ast.FunctionDef)
        function: Any = self.module
        for part in self.name.split("."):
            function = vars(function)[part]
        function = inspect.unwrap(getattr(function, "fget", function))
        self.owner.name, self.owner.decorator_list = "_mutant", []
        # A method that calls `super()` has a cell for its class, which its mutant must have too.
        self.owner.body += ast.parse("\n".join(function.__code__.co_freevars)).body
        holder = ast.parse("class _Holder: pass").body[0]
        vars(holder)["body"] = [self.owner]
        self._run([holder])
        function.__code__ = vars(self.module)["_Holder"]._mutant.__code__


def mutants_of(module: ModuleType) -> Iterator[Mutant]:
    tree = ast.parse(Path(inspect.getfile(module)).read_text("utf-8"))
    for owner, name in _owners(tree):
        for place in places(owner):
            for change in changes(_at(*place)):
                yield Mutant(module, tree, owner, name, place, change)


def _owners(tree: ast.Module) -> Iterator[tuple[ast.stmt, str]]:
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            yield node, ""
        elif isinstance(node, ast.FunctionDef):
            yield node, node.name
        elif isinstance(node, ast.ClassDef):
            methods = (one for one in node.body if isinstance(one, ast.FunctionDef))
            yield from ((method, f"{node.name}.{method.name}") for method in methods)


def _at(parent: ast.AST, field: str, index: int | None) -> Any:
    return getattr(parent, field) if index is None else getattr(parent, field)[index]
