"""The folder in which the app keeps its plants. Their files are never named after them."""

import secrets
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import platformdirs

from lotwheel.instances.errors import InputError
from lotwheel.instances.saved import ENDING
from lotwheel.instances.saved.file import PlantFile, PlantFileError, Step
from lotwheel.instances.saved.parts import digest_of
from lotwheel.studies.routine.exports import Export

LONGEST_NAME = 120
_KEY_LETTERS = 12


class Listed(NamedTuple):
    key: str
    step: Step | None
    changed: datetime
    fault: str = ""
    """Why its file cannot be opened."""


def key_of(path: Path) -> str:
    """Return what stands for a plant in a link."""
    return digest_of(bytes(path))[:_KEY_LETTERS]


class Home:
    def __init__(self, folder: Path | None) -> None:
        self.folder = (folder or platformdirs.user_data_path("lotwheel", False)).absolute()
        self._files = dict[str, PlantFile]()
        self.elsewhere = list[Path]()
        """A plant's file that the command line names is used where it is."""
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            self.folder.chmod(0o700)
        except OSError as error:
            raise InputError(
                f"Cannot keep plants in {self.folder}: {error.strerror}. Give another --home."
            ) from None

    def _paths(self) -> dict[str, Path]:
        paths = [*self.folder.glob(f"*{ENDING}"), *self.elsewhere]
        return {key_of(path): path for path in paths if path.is_file()}

    def file(self, key: str) -> PlantFile | None:
        path = self._paths().get(key)
        return self._files.setdefault(key, PlantFile(path)) if path else None

    def plants(self) -> list[Listed]:
        """Return them with the one that was last worked on first."""
        plants = []
        for key, path in self._paths().items():
            changed = datetime.fromtimestamp(path.stat().st_mtime)
            try:
                plants.append(Listed(key, PlantFile(path).current(), changed))
            except PlantFileError as error:
                plants.append(Listed(key, None, changed, str(error)))
        return sorted(plants, key=lambda each: each.changed, reverse=True)

    def new_path(self) -> Path:
        return self.folder / f"{secrets.token_hex(_KEY_LETTERS // 2)}{ENDING}"

    def free_name(self, wanted: str) -> str:
        taken = {each.step.name for each in self.plants() if each.step}
        names = (wanted, *(f"{wanted} {number}" for number in range(2, len(taken) + 3)))
        return next(name for name in names if name not in taken)

    def add(self, content: bytes) -> str:
        """Keep a copy of a plant's file under a name of its own, and return its key."""
        file = PlantFile(self.new_path())
        names = {each.step.name for each in self.plants() if each.step}
        file.create_from(content)
        if (name := file.current().name) in names:
            file.rename(self.free_name(f"{name[:LONGEST_NAME]} copy"))
        return key_of(file.path)

    def made_of(self, exports: Sequence[Export]) -> str | None:
        """Return the key of a plant that has just these files, if there is one."""
        wanted = {digest_of(each.content) for each in exports}
        own = (e for e in self.plants() if e.step and set(e.step.plant.inputs.needs()) == wanted)
        return next((each.key for each in own), None)
