import json
import pickle

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from kawah.processing.classification.training import Example, train, validate
from kawah.processing.errors import InputError
from kawah.processing.formats.classifier import read_classifier, write_classifier

# As version 1 wrote it. Observatories keep such files for years: it must always load.
VERSION_1 = {
    "format": "kawah-classifier",
    "version": 1,
    "labels": ["hembusan", "VA"],
    "offsets": [0, 0],
    "measures": {"dominant frequency": {"mean": 1.5, "spread": 0.5, "weights": [-1, 1]}},
}


def examples(labels, count=30):
    rng = np.random.default_rng(0)
    return [
        Example(label, day * 86400.0, {"duration": rng.normal(index), "rise time": rng.normal()})
        for index, label in enumerate(labels)
        for day in range(count)
    ]


def written(tmp_path, content):
    path = tmp_path / "site.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return path


def test_a_version_1_file_gives_the_logistic_answer(tmp_path):
    classifier = read_classifier(written(tmp_path, VERSION_1))
    result = classifier.classify_portrait({"dominant frequency": 2.0})
    assert (result.label, result.confidence) == ("VA", round(1 / (1 + np.exp(-2)), 2))
    assert "high dominant frequency" in result.reason


@pytest.mark.parametrize("labels", ["ab", "abc"])
def test_a_saved_classifier_answers_as_scikit_learn_would(tmp_path, labels):
    taught = examples(labels)
    write_classifier(train(taught), tmp_path / "site.json")
    classifier = read_classifier(tmp_path / "site.json")
    values = np.array([list(each.portrait.values()) for each in taught])
    scores = (values - values.mean(axis=0)) / values.std(axis=0)
    peer = LogisticRegression(C=0.05).fit(scores, [each.label for each in taught])
    results = [classifier.classify_portrait(each.portrait) for each in taught]
    assert [each.label for each in results] == list(peer.predict(scores))
    confidences = [each.confidence for each in results]
    assert confidences == pytest.approx(peer.predict_proba(scores).max(axis=1), abs=0.01)


def test_validation_leaves_out_days_where_it_can():
    assert validate(examples("ab")).left_out == "days"
    assert validate(examples("ab", 3)).left_out == "events"
    assert validate(examples("ab", 1)) is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps(VERSION_1), "not a text file"),
        (json.dumps(VERSION_1).encode()[:-9], "cut short"),
        ([], "not a classifier"),
        ({**VERSION_1, "version": 2}, "upgrade"),
        ({**VERSION_1, "offsets": [0]}, "one value for each label"),
        ({**VERSION_1, "offsets": [0, float("nan")]}, "offsets"),
        (
            {**VERSION_1, "measures": {"colour": VERSION_1["measures"]["dominant frequency"]}},
            "no measure called 'colour'",
        ),
    ],
)
def test_other_files_are_refused_by_name(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"site\.json.*{cause}"):
        read_classifier(written(tmp_path, content))
