import pytest

from rig import InputError
from rig.rigfile import load_rig, parse_rig
from rig.words import translate
from tests.bench import DIAL, RIG

JAPANESE = RIG.replace("Joint rig", "第一試験機")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp932"])
def test_a_file_saved_by_notepad(tmp_path, encoding):
    path = tmp_path / "rig.toml"
    path.write_bytes(JAPANESE.replace("format = 1", "format　＝　１").replace("\n", "\r\n").encode(encoding))
    rig = load_rig(path)
    assert rig.name == "第一試験機"
    assert rig.channels == parse_rig(RIG).channels


def test_braces_make_channels():
    rig = parse_rig(
        RIG
        + DIAL.replace("channels.dial]", 'channels."dial_{a,b}"]').replace("input = 1", 'input = "{2..3}"')
    )
    dials = rig.instruments["dials"]
    assert (dials.channels, [entry.input for entry in dials.inputs]) == (("dial_a", "dial_b"), [2, 3])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_speed", "max_sped", r"rig.toml: jack.max_sped: unknown key. Did you mean 'max_speed'"),
        ('scale = "5 mm/V"', 'scael = "5 mm/V"', "Did you mean 'scale'"),
        ('scale = "5 mm/V"', "", "channels.displacement: the instrument gives V"),
        ('"ni-daq"', '"ni-dac"', "Did you mean 'ni-daq'"),
        ('instrument = "daq"', 'instrument = "dac"', "no instrument 'dac'"),
        ('position = "ram"', 'position = "displacement"', "channel of the jack controller"),
        ('max = "45 kN"', 'max = "45 ton"', "tonf"),
        ('max = "45 kN"', "max = nan", "limits"),
        ('max = "45 kN"', 'max = "-50 kN"', "not below"),
        ("channels.displacement]", 'channels."a b"]', "cannot name a channel"),
        ("channels.displacement]", 'channels."g{1..9999}"]', "2000 names"),
        ("format = 1", "format = 2\nnew_key = 1", "Update timber-rig"),
        ('"2 mm/s"', "2 mm/s", "not valid TOML.*line"),
    ],
)
def test_a_mistake_is_named_with_its_mend(old, new, words):
    with pytest.raises(InputError, match=words):
        parse_rig(RIG.replace(old, new))


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "rig.toml").write_text("#" * 1_000_001)
    with pytest.raises(InputError, match="limit of 1 MB"):
        load_rig(tmp_path / "rig.toml")


@pytest.mark.parametrize(
    ("scale", "warned"), [("25 kN", 1), ("-2.5 tonf", 1), ("25 kN/(mV/V)", 0), ("25000 kN/(V/V)", 0)]
)
def test_a_bridge_scale_is_doubted_unless_it_names_its_input(scale, warned):
    assert len(parse_rig(RIG.replace("25 kN/(mV/V)", scale)).doubtful) == warned


def test_an_unknown_driver_is_refused_wholly_in_japanese():
    with pytest.raises(InputError) as caught:
        parse_rig(RIG.replace('"ni-daq"', '"ni-dac"'))
    assert "'ni-dac' というドライバは" in translate(str(caught.value), "ja")
