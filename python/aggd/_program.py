"""Programs, from files or from text."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, TypeAlias

from . import _native
from ._errors import Error, warn

FilePath: TypeAlias = str | os.PathLike[str]
Include: TypeAlias = FilePath | Iterable[FilePath]

_EXTENSIONS = (".fc", ".pt", ".proto", ".c3l")


class Program:
    """A compiled program. It holds its imports, so it can be pickled and used where its files are not.

    The file's extension picks the language. Imports come from its directory, then from `include`, then from
    the library. `text` stands for the content of the file, which then need not exist.
    """

    def __init__(self, file: FilePath, *, include: Include = (), text: str | None = None) -> None:
        directories = [include] if isinstance(include, str | os.PathLike) else list(include)
        self.name = Path(file).stem
        self._native = _native.Program.compile(file, text, directories)
        warn([self._native.warnings()])

    @classmethod
    def from_text(
        cls, text: str, language: Literal["fc", "pt", "proto", "c3l"] = "fc", *, include: Include = ()
    ) -> "Program":
        """Imports come from the current directory."""
        if f".{language}" not in _EXTENSIONS:
            raise Error(f'the languages are "fc", "pt", "proto" and "c3l", not {language!r}')
        return cls(f"program.{language}", include=include, text=text)

    def __repr__(self) -> str:
        return f"<aggd.Program {self.name}>"


def compiled(program: Program | FilePath, include: Include) -> Program:
    if isinstance(program, Program):
        return program
    if not os.fspath(program).lower().endswith(_EXTENSIONS):
        raise Error(
            f"a program's file ends in .fc, .pt, .proto or .c3l, unlike {os.fspath(program)[:60]!r}; "
            "for source text, use aggd.Program.from_text"
        )
    return Program(program, include=include)
