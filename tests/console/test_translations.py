import gettext

import pytest

from bonnefin.translations.catalogues import Catalogues
from bonnefin.translations.compiling import compile_catalogues

DAYS = ["لا يوم", "يوم", "يومان", "%(n)d أيام", "%(n)d يوماً", "%(n)d يوم"]
GIVEN = {
    'Case "%(number)s"': ["Suspens « %(number)s »", "الوضعية %(number)s"],
    "%(n)d day": [["%(n)d jour", "%(n)d jours"], DAYS],
    "[verb] Close": ["Clôturer", "إقفال"],
    "It's %(day)s": ["Nous sommes le %(day)s", "اليوم %(day)s"],
}


@pytest.fixture
def root(tmp_path):
    (tmp_path / "clearing").mkdir()
    (tmp_path / "clearing/__init__.py").write_text(
        """_('Case "%(number)s"'); ngettext_lazy("%(n)d day", "%(n)d days", "n"); _(variable)"""
    )
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates/page.html").write_text(
        """<p class="a">{% translate "Close" context "verb" %}
           {% blocktranslate trimmed %}It's
           {{ day }}{% endblocktranslate %}"""
    )
    return tmp_path


def translate(root):
    catalogues = Catalogues(root)
    assert catalogues.apply(GIVEN) == []
    catalogues.save()


def test_messages_go_from_source_to_compiled_catalogue(root):
    assert set(Catalogues(root).untranslated([])) == set(GIVEN)
    assert set(Catalogues(root).untranslated([root / "templates"])) == {"[verb] Close", "It's %(day)s"}
    assert len([fault for fault in Catalogues(root).faults() if "not translated" in fault]) == 8
    translate(root)
    assert list(Catalogues(root).faults()) == []
    compile_catalogues(root)
    arabic = gettext.translation("django", root / "clearing/locale", ["ar"])
    assert [arabic.ngettext("%(n)d day", "", n) for n in (0, 1, 2, 3, 11, 100)] == DAYS
    assert (
        gettext.translation("django", root / "bonnefin/locale", ["fr"]).pgettext("verb", "Close")
        == "Clôturer"
    )


@pytest.mark.parametrize("wrong", ["Suspens", "Suspens %(numero)s", "%(number)s à 5 % près", "%(number)d"])
def test_a_wrong_placeholder_fails_the_check(root, wrong):
    translate(root)
    path = root / "clearing/locale/fr/LC_MESSAGES/django.po"
    path.write_text(path.read_text("utf-8").replace("Suspens « %(number)s »", wrong), "utf-8")
    (fault,) = Catalogues(root).faults()
    assert "placeholders" in fault


def test_saving_resolves_a_merge_conflict(root):
    translate(root)
    path = root / "bonnefin/locale/fr/LC_MESSAGES/django.po"
    clean = path.read_text("utf-8")
    header, ours, theirs = clean.split("\n\n")
    path.write_text(f"{header}\n\n<<<<<<< HEAD\n{ours}\n=======\n{theirs}>>>>>>> other\n", "utf-8")
    Catalogues(root).save()
    assert path.read_text("utf-8") == clean
