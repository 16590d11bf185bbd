"""A program and a scenario as plain data, from which any machine starts the same simulation."""

import os
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import tomli_w

from . import _native
from ._errors import ScenarioError, check_count
from ._program import FilePath, Include, Program, compiled

Sensors: TypeAlias = Mapping[int | Literal["all"], Mapping[str, Any]]

_LAST_ID = 2**53 - 1


class Layer(NamedTuple):
    """Keys in TOML, which override those before them."""

    name: str
    text: str
    directory: Path = Path()


@dataclass(frozen=True)
class Setup:
    program: Program
    layers: tuple[Layer, ...]
    sensors: tuple[tuple[int | None, str, Any], ...] = ()
    # Each table is read once, and shared with the setups that are made from this one.
    tables: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls, program: Program | FilePath, scenario: FilePath | None, include: Include, keys: Mapping[str, Any]
    ) -> "Setup":
        """`program` may also be a scenario file that names one."""
        if isinstance(program, Program) or Path(program).suffix.lower() != ".toml":
            layers = () if scenario is None else (_read(scenario),)
            return cls(compiled(program, include), layers).with_keys(keys)
        if scenario is not None:
            raise ScenarioError(f"{program} is a scenario already, so `scenario` cannot be given")
        layer, tables = _read(program), dict[str, str]()
        named = _add(_native.Scenario(), layer, tables).program_file()
        if named is None:
            raise ScenarioError(f"{program} has no key `program`; name a program, and this as `scenario`")
        return cls(compiled(layer.directory / named, include), (layer,), tables=tables).with_keys(keys)

    def with_keys(self, keys: Mapping[str, Any]) -> "Setup":
        """A key may have dots, as in `mobility.speed`. One whose value is None is left out."""
        written: dict[str, Any] = {}
        for key, value in keys.items():
            if key != "set" and value is not None:
                *parents, last = key.split(".", 1)
                table = written.setdefault(parents[0], {}) if parents else written
                table[last] = _plain(key, self._table(key, value))
        layers = (*self.layers, Layer("arguments", tomli_w.dumps(written)))
        return replace(self, layers=layers, sensors=self.sensors + _sensors(keys.get("set") or {}))

    def scenario(self) -> _native.Scenario:
        scenario = _native.Scenario()
        for layer in self.layers:
            scenario = _add(scenario, layer, self.tables)
        return scenario.with_sensors(self.sensors)

    def _table(self, key: str, value: Any) -> Any:
        """Gives a frame or an array of positions a name, as if it were a file."""
        if key == "positions" and isinstance(value, np.ndarray | list | tuple):
            rows = coordinates(value)
            value = pd.DataFrame(rows, columns=["x", "y", "z"][: rows.shape[1]])
        if key not in ("positions", "replay") or not isinstance(value, pd.DataFrame):
            return value
        name = f"{key} table {len(self.tables) + 1}"
        self.tables[name] = value.to_csv(index=value.index.name is not None)
        return name


def coordinates(positions: Any) -> np.ndarray[Any, np.dtype[np.float64]]:
    rows = np.asarray(positions, dtype=np.float64)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise ScenarioError(f"positions are rows of 2 or 3 numbers, not an array of shape {rows.shape}")
    return rows


def device_id(device: Any) -> int:
    return check_count("id", device, _LAST_ID, least=0)


def _sensors(by_device: Sensors) -> tuple[tuple[int | None, str, Any], ...]:
    if not isinstance(by_device, Mapping) or not all(isinstance(it, Mapping) for it in by_device.values()):
        raise ScenarioError('`set` has sensors for each id, or for "all": set={0: {"source": True}}')
    return tuple(
        (None if device == "all" else device_id(device), name, deepcopy(value))
        for device, sensors in by_device.items()
        for name, value in sensors.items()
    )


def _read(file: FilePath) -> Layer:
    return Layer(os.fspath(file), _native.read_text(file), Path(file).parent)


def _add(scenario: _native.Scenario, layer: Layer, tables: dict[str, str]) -> _native.Scenario:
    return scenario.with_toml(layer.name, layer.text, partial(_read_table, tables, layer.directory))


def _read_table(tables: dict[str, str], directory: Path, file: str) -> tuple[str, str]:
    path = str(directory / file)
    if path not in tables:
        tables[path] = _native.read_text(path)
    return path, tables[path]


def _plain(key: str, value: Any) -> Any:
    """As TOML can hold it."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(f"{key}.{name}", part) for name, part in value.items() if part is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(key, item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, timedelta):
        return value.total_seconds()
    if not isinstance(value, int | float | str):
        raise ScenarioError(f"`{key}` cannot hold a {type(value).__name__}")
    return value
