"""The makers' own examples and ones derived from their layouts, with every reply split at every byte."""

import math

import pytest

from drivers import and_indicator, digimatic, modbus, rmc_codec, sylvac
from drivers.frames import LineDecoder
from drivers.gsv2 import Gsv2Decoder, fraction
from rig.errors import DeviceError
from tests.drivers.bench import Transcript, collect, make, virtually

KGF = 9.80665
hexed = bytes.fromhex


def splits(data):
    yield [bytes([byte]) for byte in data]
    yield [data]
    for at in range(1, len(data)):
        yield [data[:at], data[at:]]


def decoded(new_decoder, data):
    results = []
    for pieces in splits(data):
        decoder = new_decoder()
        results.append([frame for piece in pieces for frame in decoder.feed(piece)])
    assert len({repr(result) for result in results}) == 1
    return results[0]


def check_reading(name, settings, inputs, request, reply, expected, opening=()):
    """The driver sends exactly `request`, on connecting and for a row, and delivers `expected`."""

    async def run(pieces):
        script = Transcript(*opening, (request, *pieces), (request, *pieces))
        driver = make(name, {"port": "COM1", "rate": "1 Hz"} | settings, inputs, script)
        await driver.connect()
        sink = await collect(driver, 0.5)
        script.finish()
        assert not sink.problems
        assert sink.values.tolist() == [pytest.approx(expected, nan_ok=True)]

    async def every_split():
        for pieces in splits(reply):
            await run(pieces)

    virtually(every_split())


@pytest.mark.parametrize(
    ("reply", "load"),
    [
        (b"ST,GS,+00123.0kg\r\n", 123.0 * KGF),
        (b"ST,NT,+0012.34kg\r\n", 12.34 * KGF),
        (b"US,GS,-0012345kg\r\n", -12345 * KGF),
        (b"ST,GS,+00123,0kg\r\n", 123.0 * KGF),
        (b"OL,GS,+     . kg\r\n", math.inf),
        (b"OL,GS,-     . kg\r\n", -math.inf),
        (b"OL,GS,      . kg\r\n", math.inf),
        (b"LO,GS,+     . kg\r\n", math.inf),
        (b"OL,GS,+00123.0kg\r\n", math.inf),
        (b"ST,G,+00123.0 kg\r", 123.0 * KGF),
        (b"ST,GS,+001.250 t\r\n", 1250 * KGF),
        (b"ST,GS,+0012.50kN\r\n", 12500),
        (b"HD,GS,+00123.0kg\r\n", math.nan),
        (b"ST,TR,+00123.0kg\r\n", math.nan),
    ],
)
def test_and_indicator(reply, load):
    check_reading("and-indicator", {}, [{}], b"RW\r\n", reply, [load])


def test_and_indicator_with_an_address_takes_only_its_own_replies():
    reply = b"@08ST,GS,+00999.0kg\r@07ST,GS,+00001.0kg\r"
    check_reading("and-indicator", {"station": 7, "terminator": "CR"}, [{}], b"@07RW\r", reply, [KGF])


@pytest.mark.parametrize("status", ["I", "?"])
def test_and_indicator_refusals(status):
    (frame,) = decoded(lambda: LineDecoder(and_indicator.parse), status.encode() + b"\r\n")
    assert frame.status == status
    assert math.isnan(frame.load)


@pytest.mark.parametrize(
    "line",
    [b"ST,GS,+0123.0kg", b"ST,GS,+001.3.0kg", b"ST,GS,+001 3.0kg", b"ST,GS,+     . kg", b"ST,GS,+00123.0oz"],
)
def test_and_indicator_damaged_frames_are_no_numbers(line):
    assert and_indicator.parse(line) is None


@pytest.mark.parametrize(
    ("reply", "keys", "mm"),
    [
        (b"01A+0000.123\r", {}, 0.123),
        (b"01A+00.12345\r", {"display": "inch"}, 0.12345 * 25.4),
        (b"01A+00036.26\r", {}, 36.26),
        (b"01A-000.0018\r", {"decimals": 4}, -0.0018),
        (b"911\r", {}, math.nan),
        (b"912\r", {}, math.nan),
        (b"02A+0009.000\r01A+0001.000\r", {}, 1.0),
    ],
)
def test_digimatic(reply, keys, mm):
    check_reading("digimatic", {}, [{"input": "1"} | keys], hexed("31 0D"), reply, [mm])


@pytest.mark.parametrize("line", [b"01A+000.123", b"01A+00000.123", b"01A+00.0.123", b"01A0000.123"])
def test_digimatic_damaged_frames_are_no_numbers(line):
    assert digimatic.parse(line) is None


def test_a_gauge_switched_to_inches_is_an_error():
    with pytest.raises(DeviceError, match="mm/inch button"):
        check_reading("digimatic", {}, [{"input": 1}], b"1\r", b"01A+00.12345\r", [0])


@pytest.mark.parametrize(
    ("reply", "mm"),
    [
        (b"+012.345\r", 12.345),
        (b" 2.50\r", 2.5),
        (b"-0.001\r", -0.001),
        (b"SY233.1\r+012.345\r", 12.345),
        (b"ERR0\r", math.nan),
        (b"ERR1\r", math.nan),
        (b"ERR2\r", math.nan),
        (b"ERR3\r", math.inf),
    ],
)
def test_sylvac(reply, mm):
    check_reading("sylvac", {}, [{}], b"?\r", reply, [mm])


def test_sylvac_clipped_frames_are_no_numbers():
    assert sylvac.parse(b"2.345") is None
    assert sylvac.parse(b"-0\xff 2.345") is None


@pytest.mark.parametrize(
    ("frame", "bipolar", "share"),
    [
        ("2C 00 80 00 00", True, 0),
        ("2C 00 C0 00 00", True, 0.525),
        ("2C 00 2C 2C 2C", True, -0.68765),
        ("2C 18 C0 00 00", True, 0.525),
        ("2C 00 00 00 00", True, -math.inf),
        ("2C 00 FF FF FF", True, math.inf),
        ("2C 00 FF FF FE", False, 1.05),
        ("2C 00 80 00 00", False, 0.525),
    ],
)
@pytest.mark.parametrize("missed", range(5))
def test_gsv2_locks_on_wherever_it_joins(frame, bipolar, share, missed):
    counts = []
    for pieces in splits((hexed(frame) * 7)[missed:]):
        decoder = Gsv2Decoder()
        counts.append([each for piece in pieces for each in decoder.feed(piece) if isinstance(each, int)])
    for found in counts:
        assert [fraction(each, bipolar) for each in found] == pytest.approx(
            [share] * (6 if missed else 7), abs=5e-6
        )


def test_gsv2_gives_nothing_while_two_alignments_fit():
    assert not [each for each in Gsv2Decoder().feed(hexed("2C 00 80 2C 00") * 50) if isinstance(each, int)]


def test_gsv2_drops_a_frame_that_lost_a_byte():
    good = hexed("2C 00 80 01 02")
    frames = Gsv2Decoder().feed(good * 6 + hexed("2C 00 01 02") + good * 6)
    assert {each for each in frames if isinstance(each, int)} == {0x800102}


@pytest.mark.parametrize("pieces", list(splits(hexed("3B F8 5E E0"))))
def test_gsv2_start_up(pieces):
    async def run(rate):
        script = Transcript(
            (hexed("23 25"), hexed("2C 00 3B 3B 3B")),
            (hexed("1F"), b";08449050"),
            (hexed("16"), *pieces),
            (hexed("24"), *[hexed("2C 00 C0 00 00"), 0.1] * 12),
        )
        driver = make("gsv2", {"port": "COM1", "rate": rate}, [{}], script)
        try:
            return await driver.connect(), await collect(driver, 0.5)
        finally:
            script.finish()

    identity, sink = virtually(run("10 Hz"))
    assert "08449050" in identity
    assert sink.values[-1] == pytest.approx([0.525 * 0.002])
    with pytest.raises(DeviceError, match='rate = "10 Hz"'):
        virtually(run("100 Hz"))


def with_checksum(text):
    from pymodbus.framer import FramerRTU

    return hexed(text) + FramerRTU.compute_CRC(hexed(text)).to_bytes(2, "big")


@pytest.mark.parametrize(
    ("reply", "digits"),
    [
        (hexed("01 03 06 08 00 00 00 0F A0 25 B5"), 4000),
        (hexed("01 03 06 09 80 00 00 00 7D E0 13"), -125),
        (with_checksum("01 03 06 00 01 00 00 00 7D"), math.nan),
        (with_checksum("01 03 06 00 08 00 01 00 7D"), math.inf),
        (with_checksum("01 03 06 00 90 00 01 00 7D"), -math.inf),
        (with_checksum("01 83 06"), math.nan),
    ],
)
def test_laumas(reply, digits):
    check_reading("modbus", {"preset": "laumas"}, [{}], hexed("01 03 00 06 00 03 E5 CA"), reply, [digits])


@pytest.mark.parametrize(
    ("modes", "reply", "values"),
    [
        ("0000 0002", hexed("01 04 10" + "00" * 16 + "55 2C"), [0, 0]),
        ("0000 0003", with_checksum("01 04 10 09C4 2EE0" + "00" * 12), [2.5, 0.012]),
        ("0000 0003", with_checksum("01 04 10 1388 0000" + "00" * 12), [math.inf, math.nan]),
    ],
)
def test_waveshare(modes, reply, values):
    opening = [(hexed("01 03 10 00 00 08 40 CC"), with_checksum(f"01 03 10 {modes}" + "00" * 12))]
    inputs = [{"input": "1"}, {"input": 2, "signal": "current"}]
    request = hexed("01 04 00 00 00 08 F1 CC")
    check_reading("modbus", {"preset": "waveshare"}, inputs, request, reply, values, opening)
    with pytest.raises(DeviceError, match=r"Input 2 .* mode"):
        check_reading("modbus", {"preset": "waveshare"}, [{"input": 2}], request, reply, values, opening)


@pytest.mark.parametrize(
    ("reply", "grams"),
    [
        (b"S S     100.00 g\r\n", 100),
        (b"S D -   12.5 g\r\n", -12.5),
        (b"S +\r\n", math.inf),
        (b"S -\r\n", -math.inf),
    ],
)
def test_a_balance_through_the_ascii_driver(reply, grams):
    settings = {"request": "SI", "reply": "S ? {} g", "overload": "S +", "underload": "S -"}
    check_reading("ascii", settings, [{}], b"SI\r\n", reply, [grams])


def test_a_scanner_through_the_ascii_driver():
    settings = {
        "request": "READ?",
        "reply": "{},{},{}",
        "terminator": "LF",
        "setup": ["ROUT:SCAN (@101:103)"],
    }
    settings |= {"identify": "*IDN?", "identity": "DAQ970A"}
    opening = [(b"*IDN?\n", b"Keysight Technologies,DAQ970A,MY1,A.1\n"), (b"ROUT:SCAN (@101:103)\n",)]
    inputs = [{"input": 3}, {"input": "1"}, {"input": 2}]
    reply = b"+1.25E-04,-9.9E+37,+9.91E+37\n"
    check_reading("ascii", settings, inputs, b"READ?\n", reply, [math.nan, 1.25e-4, -math.inf], opening)
    with pytest.raises(DeviceError, match="calls itself Keysight"):
        check_reading("ascii", settings | {"identity": "34970A"}, inputs, b"READ?\n", reply, [], opening)


def test_ascii_with_a_decimal_comma():
    settings = {"request": "?", "reply": "{};{}", "decimal_mark": ","}
    check_reading("ascii", settings, [{}, {"input": 2}], b"?\r\n", b"1,5; -2,25\r\n", [1.5, -2.25])


def test_rmc_requests():
    requests, registers = modbus.Requests(1, tcp=True), rmc_codec.Registers("low-first")
    block, commands = rmc_codec.command_address(0), rmc_codec.Command
    assert requests.read(3, rmc_codec.PRODUCT_ID, 2) == hexed("00 01 00 00 00 06 01 03 0E 00 00 02")
    assert requests.write(block, registers.command(commands.MOVE_ABSOLUTE, 12.5, 0.5, 10, 10, 0)) == hexed(
        "00 02 00 00 00 1F 01 10 04 00 00 0C 18 00 00 41 A0 00 00 41 48 00 00 3F 00"
        "00 00 41 20 00 00 41 20 00 00 00 00"
    )
    assert requests.write(block, registers.command(commands.CLOSED_LOOP_HALT)) == hexed(
        "00 03 00 00 00 0B 01 10 04 00 00 02 04 00 00 3F 80"
    )


@pytest.mark.parametrize(("words", "order"), [("00 00 40 00", "low-first"), ("40 00 00 00", "high-first")])
def test_rmc_product_id(words, order):
    (reply,) = decoded(modbus.TcpDecoder, hexed(f"00 01 00 00 00 07 01 03 04 {words}"))
    assert modbus.answers_tcp(hexed("00 01 00 00 00 06 01 03 0E 00 00 02"), reply)
    assert not modbus.answers_tcp(hexed("00 02 00 00 00 06 01 03 0E 00 00 02"), reply)
    assert rmc_codec.identify(reply.data) == (order, 2)


@pytest.mark.parametrize("words", ["00 00 00 00", "00 00 3F C0", "12 34 40 00", "00 00 7F C0", "00 00 7F 80"])
def test_rmc_word_order_is_never_guessed(words):
    assert rmc_codec.identify(hexed(words)) is None


def test_rmc_status():
    (reply,) = decoded(modbus.TcpDecoder, hexed("00 09 00 00 00 0B 01 03 08 23 41 00 00 00 00 00 00"))
    axis = rmc_codec.Registers("low-first").axis(reply.data)
    assert axis == (0x2341, 0)
    assert axis.fault(in_control=True, halt_is_ours=False) is None
