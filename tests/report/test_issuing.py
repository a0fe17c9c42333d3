"""Letterhead, issuing details, captions and the checksum."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from rig.cli.checksum import checksum
from rig.errors import InputError, RigError
from rig.record import checksum_of, open_run
from rig.report import Issuing, Remarks, Specimen, issuing_of, letterhead, observations, write_report
from rig.report.specimen import check_added
from rig.report.wording import Wording
from tests.export import records
from tests.report.test_report import EVENTS, FINDINGS, ODD, Page, photo, pictures, report

LETTERHEAD = Path(__file__).with_name("letterhead-1")


def test_details_are_kept_with_a_run_and_the_nearest_letterhead_heads_it(tmp_path):
    shutil.copytree(LETTERHEAD, tmp_path / "lab")
    folder = records.write(tmp_path / "lab/runs/W-1", details={"operator": "Sato", "species": "Sugi"})
    with open_run(folder) as run:
        setup = photo(tmp_path / "frame.jpg", (60, 20))
        Issuing(client="Old", number=ODD, approver="Lee", specimen={"grade": "E70"}, setup=setup).add_to(run)
        for _ in range(2):
            Issuing(client="Harlow", approver="", specimen={"nail_type": "N50"}).add_to(run)
        assert [event.kind for event in run.events()] == ["issuing"] * 2
    setup.unlink()
    page = Page(report(folder))
    front = page.texts[: page.texts.index("Specimen and set-up")]
    assert {"Northfield Timber Testing", "Harlow", ODD, "Sato", "Sugi, E70", checksum_of(folder)} <= set(
        front
    )
    assert "This report may be copied only whole." in front
    assert {"Nail type", "N50"} <= set(page.texts)
    assert not {"Old", "Lee"} & set(page.texts)
    assert "b" not in page.tags
    assert [image.size for image in pictures(page)] == [(60, 20)]


def test_stored_details_of_format_1_open(tmp_path):
    kept = {"format": 1, "client": "Harlow", "specimen": {"grade": "E70"}, "setup": "photos/a.png"}
    with open_run(records.write(tmp_path / "run", events=[(1.0, "issuing", "", kept)])) as run:
        assert issuing_of(run) == Issuing(
            "Harlow", specimen={"grade": "E70"}, setup=run.folder / "photos/a.png"
        )


def test_a_letterhead_that_is_named_stays_with_the_run(tmp_path):
    with open_run(records.write(tmp_path / "run")) as run:
        Issuing(letterhead=LETTERHEAD / "letterhead.toml").add_to(run)
    kept = letterhead.read(letterhead.find([tmp_path / "run"]))
    assert kept == letterhead.read(LETTERHEAD / "letterhead.toml")
    assert kept.logo.startswith("data:image/svg+xml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name = "L"\nadress = "x"', "Did you mean 'address'"),
        ('format = 2\nname = "L"', "Update timber-rig"),
        ('name = "L"\nlogo = "gone.png"', "logo: There is no"),
        ('name = "L"\nlogo = "../logo.png"', "logo: it must lie"),
        ('name = "L"\nlogo = "letterhead.toml"', "cannot be read as a picture"),
    ],
)
def test_a_wrong_letterhead_is_named_and_nothing_is_written(tmp_path, text, message):
    (tmp_path / "letterhead.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        write_report([Specimen("a", FINDINGS, path=tmp_path / "a.csv")], tmp_path / "a.html")
    assert [each.name for each in tmp_path.iterdir()] == ["letterhead.toml"]


def test_a_report_cannot_change_a_size_that_results_rest_on(tmp_path):
    with open_run(records.write(tmp_path / "run")) as run:
        check_added(run, Issuing(specimen={"moisture": "12 %", "supplier": "A"}))
        with pytest.raises(InputError, match="comes from the test file"):
            check_added(run, Issuing(specimen={"Span": "3 m"}))


def test_a_photo_keeps_its_latest_caption(tmp_path):
    photos = photo(tmp_path / "IMG_1.jpg"), photo(tmp_path / "IMG_2.jpg")
    with open_run(records.write(tmp_path / "run")) as run:
        with pytest.raises(InputError, match="one caption"):
            Remarks(photos=photos, captions=("Which?",)).add_to(run)
        for captions in (("Sill", ""), ("The sill", ""), ()):
            Remarks(photos=photos, captions=captions).add_to(run)
        (shown,) = observations.parts(Remarks(), run, Wording())
    assert [caption for caption, _ in shown.captioned] == ["The sill", "IMG_2"]


def test_the_checksum_outlasts_remarks_and_a_copy(tmp_path, capsys):
    folder = records.write(tmp_path / "run", events=EVENTS)
    before = checksum_of(folder)
    with open_run(folder) as run:
        Remarks(("Dry",), (photo(tmp_path / "a.jpg"),), "Shear", ("A",)).add_to(run)
        Issuing(client="Harlow").add_to(run)
    checksum(shutil.copytree(folder, tmp_path / "copy"), before[:16].upper())
    assert "holds the data" in capsys.readouterr().out
    with pytest.raises(RigError, match=before):
        checksum(folder, "0" * 16)


def test_the_checksum_of_a_stored_run_never_changes(tmp_path):
    """Issued reports name it."""
    shutil.unpack_archive(Path(__file__).parents[1] / "record/format-1.zip", tmp_path)
    assert checksum_of(tmp_path) == "7b8ec9cd5ba7085712c102c2a0311cacc6abc3cd57bbc2d8f468cbaabe61df55"


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE blocks SET raw = zeroblob(length(raw)) WHERE id = (SELECT max(id) FROM blocks)",
        "UPDATE curve SET numbers = zeroblob(length(numbers))",
        "UPDATE scalings SET numbers = zeroblob(length(numbers)) WHERE id = 1",
        "UPDATE meta SET value = 'false' WHERE key = 'simulated'",
        "DELETE FROM events WHERE kind = 'gap'",
    ],
)
def test_the_checksum_tells_a_changed_record(tmp_path, change):
    folder = records.write(tmp_path / "run", events=EVENTS)
    before = checksum_of(folder)
    with closing(sqlite3.connect(folder / "record.sqlite")) as database, database:
        database.execute(change)
    assert checksum_of(folder) != before
