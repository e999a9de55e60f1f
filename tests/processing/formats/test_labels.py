"""Tables of labelled files."""

from kawah.processing.formats.classes import read_labels


def test_letter_case_makes_no_second_class(tmp_path):
    for name in "abc":
        (tmp_path / name).touch()
    (tmp_path / "labels.csv").write_text("file,class\na,VA\nb,va\nc,rockfall\n")
    assert [row.label for row in read_labels(tmp_path / "labels.csv")] == ["VA", "VA", "rockfall"]
