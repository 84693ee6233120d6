"""The languages in which players are told their results."""

import re
from importlib.resources import files
from pathlib import Path

import pytest
from babel.messages.pofile import read_po

import pacmarket as pm

PACKAGE = Path(str(files("pacmarket")))


@pytest.fixture(scope="module")
def english_sentences():
    """Every sentence that the code or a template passes to `say`."""
    paths = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".html")]
    source = "".join(path.read_text("utf-8") for path in paths)
    # Join the string literals that are continued on the next line.
    source = re.sub(r'"\s*\n\s*"', "", source)
    matches = re.findall(r"""say\(\s*(?:"([^"]+)"|'([^']+)')""", source)
    return {double_quoted or single_quoted for double_quoted, single_quoted in matches}


def blanks(sentence):
    """Return the placeholders of a sentence, such as {things}."""
    return set(re.findall(r"{\w+}", sentence))


@pytest.mark.parametrize("language", ["de", "fr", "es"])
def test_every_sentence_is_translated_with_the_same_blanks(english_sentences, language):
    with (PACKAGE / "report" / "locales" / f"{language}.po").open("rb") as file:
        translations = {message.id: message.string for message in read_po(file) if message.id}
    assert translations.keys() == english_sentences
    for english, translation in translations.items():
        assert blanks(translation) == blanks(english)


@pytest.fixture
def saved_outcome(here):
    """Write outcome.json, in which Ann has a shift."""
    outcome = pm.allocate(pm.Market({"ann": 100}, ["Early"]), {"ann": ["Early"]}, words="nurse,shift,place")
    pm.save_outcome(outcome, "outcome.json")


def test_a_result_is_explained_in_a_language_that_comes_with_the_package(saved_outcome, run):
    assert "Sie haben" in run("explain outcome.json ann --language de").stdout


def test_an_unknown_language_is_refused(saved_outcome, run):
    assert "no catalogue" in run("explain outcome.json --language nl", status=2).stderr


def test_a_user_can_add_a_language(saved_outcome, here, run, monkeypatch):
    assert "no catalogue" in run("explain outcome.json --language nl", status=2).stderr
    Path("nl.po").write_text('msgid "You have {things}."\nmsgstr "Je hebt {things}."\n')
    monkeypatch.setenv("PACMARKET_LOCALES", str(here))
    assert "Je hebt" in run("explain outcome.json ann --language nl").stdout


def test_a_translation_with_a_wrong_blank_falls_back_to_english(saved_outcome, here, run, monkeypatch):
    Path("sv.po").write_text('msgid "You have {things}."\nmsgstr "Du har {saker}."\n')
    monkeypatch.setenv("PACMARKET_LOCALES", str(here))
    assert "You have" in run("explain outcome.json ann --language sv").stdout
