"""A prediction on the page: measured over predicted, and axes that belong to the measured curve."""

import json
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

PAGE = (Path(__file__).parents[2] / "dashboard" / "page").as_uri()
# It peaks at 20, at a displacement of 40, and falls.
FALLING = {"label": "P", "role": "prediction", "x": [0, 10, 40, 200], "y": [0, 10, 20, 4]}
BAND = FALLING | {"role": "band", "y": [0, 8, 16, -1], "upper": [0, 12, 24, 900]}
RATIOS = """
const {Trace} = await import('PAGE/peaks.js');
const {bothSides, covers, peakRatio} = await import('PAGE/predicted.js');
const {overlays, path, failed} = JSON.parse(process.argv[1]), trace = new Trace();
const lines = bothSides({overlays, pulls: true}).filter((line) => line.role === 'prediction');
console.log(JSON.stringify(path.map(([x, y], row) => {
    trace.add({time: [row], load: [y], displacement: [x]}, y === 999 ? [{span: [row, row + 1]}] : []);
    const over = failed && row === path.length - 1;
    return [1, -1].map((side) => peakRatio(trace, lines.find((line) => covers(line, side)), side, over));
})));
"""


@pytest.fixture
def node(program):
    def run(script, given=None):
        arguments = ["--input-type=module", "-e", script.replace("PAGE", PAGE), json.dumps(given)]
        return json.loads(subprocess.check_output([program("node"), *arguments]))

    return run


@pytest.fixture
def ratios(node):
    """For the push and the pull, after each point of a path."""

    def run(overlays, path, failed=False):
        found = node(RATIOS, {"overlays": overlays, "path": path, "failed": failed})
        return [tuple(ratio and round(ratio, 6) for ratio in both) for both in found]

    return run


def test_the_ratio_is_the_envelopes_and_ends_on_peak_over_peak(ratios):
    path, wanted = zip(
        ((0.01, 0.03), (None, None)),  # Noise over noise.
        ((10, 9), (0.9, None)),
        ((4, 0), (0.9, None)),
        ((-10, -11), (0.9, 1.1)),
        ((300, 999), (0.9, 1.1)),  # A spike.
        ((10, 7), (0.9, 1.1)),  # The second cycle carries less.
        ((25, 18), (1.2, 1.1)),
        ((-5, -3), (1.2, 1.1)),
        ((120, 22), (1.1, 1.1)),  # It peaks where the prediction has fallen to 12.
        ((250, 10), (1.1, 1.1)),
        ((230, 0), (1.1, 1.1)),
        strict=True,
    )
    assert ratios([FALLING, BAND], path, failed=True) == list(wanted)


def test_an_early_failure_is_set_against_the_predicted_peak_on_its_own_side(ratios):
    path = [(5, 6), (-10, -9), (-11, -1)]
    assert ratios([FALLING], path, failed=True)[-1] == (1.2, 0.45)
    weaker_pull = FALLING | {"x": [-40, -10, 10, 40], "y": [-6, -5, 10, 20]}
    assert ratios([weaker_pull], path, failed=True)[-1][1] == 1.5


def test_a_stiffness_is_read_at_the_peak_and_a_level_anywhere(ratios):
    path = [(2, 10), (30, 8), (1, 0)]
    assert ratios([FALLING | {"x": [0, 1], "y": [0, 4]}], path, failed=True) == [(1.25, None)] * 3
    assert ratios([FALLING | {"x": [0, 1], "y": [20, 20]}], path, failed=True) == [(0.5, None)] * 3


def test_the_peaks_leave_out_a_spike_that_is_named_before_or_after_it(node):
    found = node("""const trace = new (await import('PAGE/peaks.js')).Trace();
        trace.add({time: [0, 1, 2], load: [4, 99, 10], displacement: [1, 50, 2]}, []);
        trace.add(undefined, [{span: [1, 2]}, {span: [4, 5]}]);
        trace.add({time: [3, 4, 5], load: [1, -99, -12], displacement: [1.8, 0, -3]}, []);
        console.log(JSON.stringify([trace.curve.load, trace.push.load, trace.peak.load, trace.reach]));""")
    assert found == [[4, 10, 1, -12], 10, -12, {"1": 2, "-1": 3}]


DRAW = """async (overlays) => {
    const {mainChart} = await import('./page/parts/figures.js');
    const member = (name, base) => ({name, base, shown: {si: [base, 1]}});
    const run = {name: 'W-2', method: 'shear-wall', overlays, pulls: true, load: member('load', 'N'),
        displacement: member('drift', 'mm'), drift_angle: {name: 'apparent_angle', per: 1 / 2000}};
    const chart = mainChart(new AbortController().signal, run);
    chart.element.style.height = '600px';
    document.body.replaceChildren(chart.element, document.getElementById('plotly'));
    chart.grow('Measured', [0, 8, -8], [0, 700, -700]);
}"""
SEEN = """() => {
    const {layout, data} = document.querySelector('.plot');
    const last = (name) => data.find((l) => l.name === name).x.at(-1);
    return [layout.xaxis.range[1], layout.yaxis.range[1], last('Measured'), last('P'), last('W-1')];
}"""


def test_the_axes_keep_to_the_measured_curve_in_mm_and_in_the_angle(serve, browse):
    page = browse(serve("--simulate").links["viewer"])
    lower = {"specimen": "W-1", "curve": {"displacement": [0, 50], "load": [0, 5e3]}, "angle_per": 1 / 1000}
    page.route("**/earlier", lambda route: route.fulfill(json=[lower]))
    overlays = [FALLING | {"y": [0, 1e3, 2e4, 4e3]}, BAND | {"upper": [0, 2e3, 3e4, 9e4]}]

    def seen(title):
        expect(page.locator(".legend")).to_contain_text("W-1")
        expect(page.locator(".xtitle")).to_have_text(title)
        return page.evaluate(SEEN)

    page.wait_for_function("() => window.Plotly")
    page.evaluate(DRAW, overlays)
    assert seen("Displacement · drift [mm]") == pytest.approx([11.2, 980, -8, 200, 50])
    page.get_by_role("button", name="Show the angle").click()
    in_angle = pytest.approx([11.2 / 2000, 980, -8 / 2000, 0.1, 0.05])
    assert seen("Angle · apparent_angle [rad]") == in_angle
    page.reload()
    page.wait_for_function("() => window.Plotly")
    page.evaluate(DRAW, overlays)
    assert seen("Angle · apparent_angle [rad]") == in_angle
    cut = "async () => (await import('./page/format.js')).number(2.4, {shown: {si: ['', 1]}})"
    assert page.evaluate(cut) == "2.4"
