"""The small phrases from which summaries are built."""

from pacmarket.report.phrases import ordinal


def test_late_choices_get_the_right_ending():
    places = [11, 12, 13, 21, 22, 23, 24, 101, 111]
    assert " ".join(map(ordinal, places)) == "11th 12th 13th 21st 22nd 23rd 24th 101st 111th"
