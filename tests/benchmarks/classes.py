"""The default rules on the labelled sets. `kawah train` prints the trained figures itself."""

from tests.support.classes import AS_VT_OR_LP, answers_by_rules, balanced_accuracy, rows_of
from tests.support.shared import SHARED

# For each set, its labels, what our classes count as, and the score of a plain cut at 5 Hz.
SETS = {
    "montserrat": (("VT", "LP"), AS_VT_OR_LP, 0.93),
    "sinabung": (("VA", "VB"), {}, 0.54),
    "class-examples": (
        ("VT", "LP", "tremor"),
        {**AS_VT_OR_LP, "tremor-harmonic": "tremor", "tremor-spasmodic": "tremor"},
        None,
    ),
}

if __name__ == "__main__":
    for name, (labels, counts_as, baseline) in SETS.items():
        folder = SHARED / "data" / name
        rows = [row for row in rows_of(folder / "labels.csv") if row["class"] in labels]
        answers = answers_by_rules(folder, rows)
        against = f", against {baseline} for a 5 Hz cut" if baseline else ""
        print(f"{name}: balanced accuracy {balanced_accuracy(answers, counts_as):.3f}{against}")
        for label, counts in answers.items():
            print(f"  {label}: {dict(counts.most_common())}")
