from string import Formatter

from untranslated import SOURCES, built_at_run_time, catalogues, templates, untranslated


def placeholders(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


def test_every_sentence_has_a_japanese_entry():
    assert len(templates(SOURCES)) > 100
    assert untranslated(SOURCES) == []
    assert built_at_run_time(SOURCES) == []


def test_translations_use_only_the_values_that_they_are_given():
    for entries in catalogues().values():
        for english, japanese in entries.items():
            assert japanese and placeholders(japanese) <= placeholders(english), english


def test_a_phrase_has_one_entry():
    phrases = [phrase for entries in catalogues().values() for phrase in entries]
    assert sorted({phrase for phrase in phrases if phrases.count(phrase) > 1}) == []
