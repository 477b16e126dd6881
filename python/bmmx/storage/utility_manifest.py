"""The JSON part of saved utilities, and the arrays that it implies."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import NDArray

from bmmx import limits
from bmmx.bridge import core
from bmmx.checks import number, whole_number
from bmmx.record import UtilityDraws, UtilityMixing, UtilityRecord
from bmmx.storage.archive import ArraySpec, in_folder
from bmmx.storage.data_manifest import DataManifest, described, fields_of, with_checked_data

FORMAT = "bmmx-utilities"
VERSION = 1


@dataclass(frozen=True)
class UtilityManifest(DataManifest):
    seed: int
    chains: int
    sweeps: int
    n_draws: int
    mixing: UtilityMixing

    @staticmethod
    def of(record: UtilityRecord) -> "UtilityManifest":
        of_run = {name: getattr(record, name) for name in ("seed", "chains", "sweeps", "mixing")}
        return UtilityManifest(**described(record.data), **of_run, n_draws=len(record.draws.items))

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **asdict(self)}

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "UtilityManifest":
        """Raises `ValueError` or `TypeError` for whatever `to_json` could not have written."""
        body = with_checked_data(UtilityManifest, document)
        whole_number("seed", body["seed"], 0, 2**64 - 1)
        for name, least in (("chains", 1), ("sweeps", 1), ("n_draws", 8)):
            whole_number(name, body[name], least, limits.MAX_STORED_DRAWS)
        mixing = fields_of(UtilityMixing, body["mixing"], "mixing")
        whole_number("least_item", mixing["least_item"], 0, len(body["items"]) - 1)
        for name, value in mixing.items():
            number(name, value, 0)
        body["mixing"] = UtilityMixing(**mixing)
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
        return UtilityRecord(data, draws, self.seed, self.chains, self.sweeps, self.mixing)
