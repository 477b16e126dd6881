"""The JSON part of saved utilities, and the arrays that it implies."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import NDArray

from bmmx import limits
from bmmx.bridge import core
from bmmx.checks import number, whole_number
from bmmx.record import Outline, UtilityDraws, UtilityMixing, UtilityRecord
from bmmx.storage.archive import ArraySpec, in_folder
from bmmx.storage.data_manifest import DataManifest, described, fields_of, with_checked_data

FORMAT = "bmmx-utilities"
VERSION = 2


@dataclass(frozen=True)
class UtilityManifest(DataManifest):
    seed: int
    chains: int
    sweeps: int
    n_draws: int
    mixing: UtilityMixing
    outline: Outline | None

    @staticmethod
    def of(record: UtilityRecord) -> "UtilityManifest":
        names = ("seed", "chains", "sweeps", "mixing", "outline")
        of_run = {name: getattr(record, name) for name in names}
        return UtilityManifest(**described(record.data), **of_run, n_draws=len(record.draws.items))

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **asdict(self)}

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "UtilityManifest":
        """Raises `ValueError` or `TypeError` for whatever `to_json` could not have written."""
        implied = {"scales": None, "outline": None} if document["version"] < 2 else {}
        body = with_checked_data(UtilityManifest, {**document, **implied})
        whole_number("seed", body["seed"], 0, 2**64 - 1)
        for name, least in (("chains", 1), ("sweeps", 1), ("n_draws", 8)):
            whole_number(name, body[name], least, limits.MAX_STORED_DRAWS)
        mixing = fields_of(UtilityMixing, body["mixing"], "mixing")
        whole_number("least_item", mixing["least_item"], 0, len(body["items"]) - 1)
        for name, value in mixing.items():
            number(name, value, 0)
        body["mixing"] = UtilityMixing(**mixing)
        if (body["outline"] is None) != (body["scales"] is None):
            raise ValueError("it must have both scales and an outline, or neither")
        if body["outline"] is not None:
            body["outline"] = outline = Outline(**fields_of(Outline, body["outline"], "outline"))
            number("items_to_a_task", outline.items_to_a_task, 2, limits.MAX_ITEMS)
            if not isinstance(outline.are_clicks, bool):
                raise TypeError("are_clicks must be true or false")
        return UtilityManifest(**body)

    def arrays(self) -> dict[str, ArraySpec]:
        rows = {"items": len(self.items), "moments": core.WIDTH}
        specs = {
            f"draws/{name}": ArraySpec(("<f4",), (self.n_draws, rows.get(name), core.WIDTH))
            for name in ("items", "classes", "shifts", "probits", "moments")
        }
        specs["draws/variances"] = ArraySpec(("<f4",), (self.n_draws, 2))
        return super().arrays() | specs

    def record(self, arrays: Mapping[str, NDArray[Any]]) -> UtilityRecord:
        data, draws = self.data(arrays), UtilityDraws(**in_folder(arrays, "draws/"))
        of_run = self.seed, self.chains, self.sweeps, self.mixing
        return UtilityRecord(data, draws, *of_run, outline=self.outline)
