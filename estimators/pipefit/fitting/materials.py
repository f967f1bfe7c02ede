"""The roughness of new pipes, by material. The table and its sources are in materials.toml."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

_LARGE_FROM = 0.2  # m


@dataclass(frozen=True)
class Material:
    name: str
    source: str
    small: float  # k [m]
    large: float
    pattern: re.Pattern[str]

    def roughness(self, diameter: float) -> float:
        """k [m] of a new pipe of this bore [m]."""
        return self.large if diameter > _LARGE_FROM * (1 + 1e-9) else self.small


@lru_cache(maxsize=1024)
def find_material(text: str) -> Material | None:
    """The material that a user's words name, in English, Polish, Russian or German."""
    words = " ".join(re.findall(r"[^\W\d_]+", text.lower()))
    return next((material for material in _materials() if material.pattern.search(words)), None)


@cache
def _materials() -> tuple[Material, ...]:
    table = tomllib.loads(files(__package__).joinpath("materials.toml").read_text(encoding="utf-8"))
    return tuple(
        Material(
            entry["name"],
            entry["source"],
            entry["k_mm"] / 1000,
            entry.get("large_mm", entry["k_mm"]) / 1000,
            re.compile(
                "|".join(rf"\b{name[:-1]}" if name[-1] == "*" else rf"\b{name}\b" for name in entry["names"])
            ),
        )
        for entry in table["material"]
    )
