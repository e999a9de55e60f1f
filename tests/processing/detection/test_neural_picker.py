"""The neural picker: its windows with a stand-in network, and SeisBench with a saved one."""

import sys

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from kawah.processing.detection.factory import new_picker
from kawah.processing.detection.neural import NeuralPicker
from kawah.processing.detection.phases import Expected
from kawah.processing.detection.settings import DetectionSettings
from kawah.processing.errors import InputError
from tests.support.records import START_S, Record, arrivals, in_records, stream_picks


class JumpModel:
    """Calls a jump in the vertical's power a P, and one in the horizontals' an S."""

    rate_hz, window_samples = 100.0, 3001

    def probabilities(self, motion):
        assert motion.shape == (3, self.window_samples)
        power = uniform_filter1d(np.array([motion[0] ** 2, motion[1] ** 2]), 50) + 1
        jump = np.log10(np.roll(power, -25, axis=1) / np.roll(power, 25, axis=1))
        return gaussian_filter1d(np.clip(jump - 0.6, 0, None), 3) / 3


def jump_picker():
    return NeuralPicker(DetectionSettings(), "jump", JumpModel())


def record_with(onsets_s, rate_hz=100.0, seconds=120, gain=100):
    record = Record(seconds, rate_hz)
    for p_s in onsets_s:
        record.add_wave(p_s, [gain, 0, 0]).add_wave(p_s + 2, [0, gain, gain])
    return record


@pytest.mark.parametrize("rate_hz", [50.0, 75.19, 100.0, 250.0])
def test_each_onset_is_picked_once_wherever_it_lies_in_a_window(rate_hz):
    hop_s = 30.01 / 2
    border_s = hop_s * np.ceil(START_S / hop_s) - START_S + hop_s
    onsets_s = [3, border_s, border_s + 2 * hop_s - 0.1, border_s + 4 * hop_s + 0.1, 114]
    phases, times_s = arrivals(
        stream_picks(record_with(onsets_s, rate_hz).segments(), jump_picker())
    )
    assert phases == "PS" * 5
    assert times_s == pytest.approx([p_s + lag for p_s in onsets_s for lag in (0, 2)], abs=0.3)


def test_picks_do_not_depend_on_the_records_and_respect_the_watermark():
    segments = record_with(range(5, 115, 11)).segments()
    picker, picks = jump_picker(), []
    for record in in_records(segments, 333):
        watermark_s = picker.picked_until_s
        new = picker.feed(record)
        assert all(pick.time_s >= watermark_s for pick in new)
        picks += new
        picker.forget_before(np.inf)
    assert len(picks) > 14
    assert picks + picker.finish() == stream_picks(segments, jump_picker())


def test_spikes_and_gap_edges_are_not_picked():
    record = record_with([70])
    record.samples[0, 2000] += 1e5
    record.samples[:, 4000:5000] = 0
    assert arrivals(stream_picks(record.segments(), jump_picker()))[1] == pytest.approx(
        [70, 72], abs=0.2
    )


def test_the_second_pass_takes_fainter_peaks_but_only_where_they_are():
    picker = jump_picker()
    assert stream_picks(record_with([30], gain=5).segments(), picker) == []
    found = picker.repick(Expected(START_S + 30.2, 0.5), Expected(START_S + 31.8, 0.5))
    assert arrivals(found)[1] == pytest.approx([30, 32], abs=0.2)
    assert picker.repick(Expected(START_S + 50, 0.5), Expected(START_S + 52, 0.5)) == []


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"kawah\[neural\]"):
        new_picker(DetectionSettings(neural_model="PhaseNet/volpick"))


@pytest.fixture(scope="module")
def seisbench_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEISBENCH_CACHE_ROOT", str(tmp_path_factory.mktemp("seisbench")))
        yield pytest.importorskip("seisbench", reason="needs the neural extra").cache_model_root


@pytest.fixture(scope="module")
def small_model(seisbench_cache):
    """SeisBench's smallest picker, trained for a moment on simulated onsets."""
    import torch
    from seisbench.models import PhaseNetLight

    torch.manual_seed(0)
    torch.set_num_threads(1)
    model = PhaseNetLight(phases="PSN", norm="peak")
    optimiser = torch.optim.Adam(model.parameters(), 0.01)
    onsets_s = np.random.default_rng(0).uniform(3, 24, (60, 2))
    for batch in onsets_s:
        records = [record_with([p_s], seconds=30.01) for p_s in batch]
        motion = torch.tensor(np.array([each.samples for each in records]), dtype=torch.float32)
        lags_s = records[0].times_s - batch[:, None, None] - np.array([0, 2])[:, None]
        labels = torch.tensor(np.exp(-((lags_s / 0.3) ** 2)), dtype=torch.float32)
        labels = torch.cat([10 * labels, 1 - labels.sum(1, keepdim=True)], 1)
        optimiser.zero_grad()
        output = model(model.annotate_batch_pre(motion, {}))
        (-(labels * output.clamp(min=1e-6).log()).mean()).backward()
        optimiser.step()
    return model


def assert_picks_the_event(settings):
    picks = new_picker(settings).pick_recording(record_with([20], 200.0, 40).segments())
    best = [
        max((p for p in picks if p.phase == phase), key=lambda p: p.quality) for phase in (0, 1)
    ]
    assert arrivals(best)[1] == pytest.approx([20, 22], abs=0.5)
    assert picks[0].picker.startswith("PhaseNetLight-")


def test_a_model_is_loaded_from_a_folder(small_model, tmp_path):
    small_model.save(tmp_path / "ours")
    assert_picks_the_event(DetectionSettings(neural_folder=tmp_path))


def test_a_model_is_loaded_by_name_from_seisbenchs_cache(small_model, seisbench_cache):
    (seisbench_cache / "phasenetlight").mkdir(parents=True)
    small_model.save(seisbench_cache / "phasenetlight" / "ours", version_str="1")
    assert_picks_the_event(DetectionSettings(neural_model="PhaseNetLight/ours"))


@pytest.mark.usefixtures("seisbench_cache")
def test_a_wrong_model_gives_a_clear_error(tmp_path):
    with pytest.raises(InputError, match="no architecture 'NoNet'"):
        new_picker(DetectionSettings(neural_model="NoNet/ours"))
    with pytest.raises(InputError, match="should hold one SeisBench model"):
        new_picker(DetectionSettings(neural_folder=tmp_path))
    (tmp_path / "ours.pt").write_text("not weights")
    with pytest.raises(InputError, match=r"ours\.pt: fits none"):
        new_picker(DetectionSettings(neural_folder=tmp_path))
