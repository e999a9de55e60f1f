"""SeisBench pickers, by name or from a folder. Needs the `neural` extra."""

import hashlib
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.errors import InputError

_DEFAULT_ARCHITECTURE = "PhaseNet"
_WEIGHTS_FILE = re.compile(r"(?P<stem>.+)\.pt(\.v(?P<version>[\d.]+))?")


class SeisBenchModel:
    """A loaded model, as the neural picker's `PhaseModel`."""

    def __init__(self, model: Any) -> None:
        self._model = model.eval()
        self.rate_hz = float(model.sampling_rate or 100)
        self.window_samples = int(model.in_samples or 30 * self.rate_hz)
        digest = hashlib.sha256()
        for weights in model.state_dict().values():
            digest.update(weights.numpy().tobytes())
        self.name = type(model).__name__
        self.digest = digest.hexdigest()

    def probabilities(self, motion: FloatArray) -> FloatArray:
        """Of a P and of an S at each sample of `motion[vertical/north/east, sample]`."""
        from obspy import Stream, Trace

        headers = [{"channel": f"HH{code}", "sampling_rate": self.rate_hz} for code in "ZNE"]
        times_s = np.arange(motion.shape[1]) / self.rate_hz
        probabilities = np.zeros((len(Phase), len(times_s)))
        for trace in self._model.annotate(Stream(list(map(Trace, motion, headers))), copy=False):
            # Some models tell Pg from Pn, and Sg from Sn.
            label = trace.stats.channel.rpartition("_")[2]
            if label[:1] in Phase.__members__ and label[1:] in ("", "g", "n"):
                found = np.interp(times_s, trace.times("timestamp"), trace.data, left=0, right=0)
                phase = Phase[label[0]]
                probabilities[phase] = np.fmax(probabilities[phase], found)
        return probabilities


@lru_cache(maxsize=4)
def load_model(name: str | None, folder: Path | None) -> SeisBenchModel:
    """The model saved in a folder, if one is given; else the published one with that name.

    A name is `Architecture/weights`, or the weights alone for a PhaseNet. SeisBench downloads
    published weights once, and keeps them. All of a process's stations share one model.
    """
    try:
        import torch
        from seisbench import models
    except ImportError as error:
        raise InputError("a neural picker needs the extra: pip install 'kawah[neural]'") from error

    torch.set_num_threads(1)  # One short window at a time gains nothing from more.
    architectures: dict[str, Any] = {
        key.lower(): value
        for key, value in vars(models).items()
        if isinstance(value, type) and issubclass(value, models.WaveformModel)
    }
    if folder:
        return SeisBenchModel(_from_folder(folder, list(architectures.values())))
    architecture, _, weights = (name or "").rpartition("/")
    model_class = architectures.get((architecture or _DEFAULT_ARCHITECTURE).lower())
    if model_class is None:
        raise InputError(f"detection.neural_model: SeisBench has no architecture {architecture!r}")
    try:
        return SeisBenchModel(model_class.from_pretrained(weights))
    except Exception as error:  # SeisBench passes on whatever the network or PyTorch raises.
        raise InputError(f"detection.neural_model: cannot load {name!r}: {error}") from error


def _from_folder(folder: Path, architectures: list[Any]) -> Any:
    """SeisBench's files do not say which architecture they are for, so each is tried."""
    saved = [match for path in folder.glob("*") if (match := _WEIGHTS_FILE.fullmatch(path.name))]
    if len(saved) != 1:
        cause = f"should hold one SeisBench model (NAME.pt and NAME.json), but has {len(saved)}"
        raise InputError(cause, folder)
    # A subclass can load its parent's weights, and would then treat them differently.
    for model_class in sorted(architectures, key=lambda each: len(each.__mro__)):
        try:
            return model_class.load(
                folder / saved[0]["stem"], saved[0]["version"], weights_only=True
            )
        except Exception:  # The wrong architecture, or a damaged file.
            continue
    raise InputError("fits none of SeisBench's architectures, or is damaged", folder / saved[0][0])
