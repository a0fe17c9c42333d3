"""What is seen while a test runs: every box is measured, at three widths and in both languages."""

import tomlkit
from playwright.sync_api import expect

import protocols
from tests.dashboard.bench import at_each_screen, until
from tests.dashboard.test_browser import MARKUP, button, in_state, number_in, shown

LONG = "west_column_foot_uplift_measured_50_mm_from_the_outer_face_b"
# The longest numbers, put into the frames of a real run, which would take hours to reach them.
LONGEST = """const parse = JSON.parse;
    JSON.parse = (text) => {
        const frame = parse(text), status = frame?.status;
        if (!window.longest || !status?.values) return frame;
        for (const name in status.values) status.values[name] = /angle/.test(name) ? -1 / 4567 : -1234.567;
        status.values.load = -1234567;
        frame.curve = {time: [1e4, 1e4], load: [1234567, -1234567], displacement: [5, -5]};
        Object.assign(status, {state: 'running', label: 'Go to -1/450 rad', level: '-1/450 rad', guide: {
            action: 'pump', valve: 'pull', channel: 'apparent_angle',
            start: 0, target: -1 / 450, remaining: 1e-3}});
        if (window.longest === 'load') Object.assign(status.guide, {channel: 'load', target: -1234567});
        return frame;
    };"""
FAULTS = """() => {
    const faults = [], boxes = [];
    const numbers = '.value, .unit, .ratio b, .margin b, .other, .order, .text, .name, .times, .program b';
    for (const element of document.querySelectorAll(numbers)) {
        if (!element.checkVisibility() || !element.textContent) continue;
        const range = document.createRange();
        range.selectNodeContents(element);
        const box = range.getBoundingClientRect(), text = element.textContent;
        const home = element.closest('.readout, .tile, .card, .view').getBoundingClientRect();
        const clip = element.closest('.fit')?.getBoundingClientRect() ?? home;
        if (box.left < Math.max(0, home.left) || box.right > Math.min(innerWidth, home.right, clip.right) + 1)
            faults.push(`${text} leaves its box`);
        if (element.closest('.view-guide') && box.bottom > innerHeight)
            faults.push(`${text} is below the screen`);
        // A line's box is taller than its letters.
        for (const {left, right, top, bottom, height} of range.getClientRects())
            boxes.push({text, element, left, right, top: top + height / 4, bottom: bottom - height / 4});
    }
    for (const [index, a] of boxes.entries()) for (const b of boxes.slice(0, index))
        if (a.element !== b.element && a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom
            && b.top < a.bottom) faults.push(`${a.text} overprints ${b.text}`);
    if (document.documentElement.scrollWidth > innerWidth) faults.push('the page is wider than the screen');
    const chart = document.querySelector('.panel > .chart:not([hidden]) .area')?.getBoundingClientRect();
    if (chart && (chart.bottom > innerHeight || chart.height < 180)) faults.push('the chart does not fit');
    return boxes.length < 6 ? ['nothing was measured'] : faults;
}"""


def wall(serve, folder):
    """A hand-pumped wall, held in its second cycle."""
    example = next(example for example in protocols.examples() if example.name == "shear-wall")
    rig, test = tomlkit.parse(example.rig_text).unwrap(), tomlkit.parse(example.test_text).unwrap()
    del (
        rig["instruments"]["controller"],
        rig["channels"]["ram"],
        rig["channels"]["ram_force"],
        rig["limits"][1],
    )
    rig["jack"] = {"kind": "hand-pump"}
    # A small range gives more decimals.
    rig["channels"]["load"]["range"] = ["-9 kN", "9 kN"]
    rig["limits"][0] |= {"min": "-8.5 kN", "max": "8.5 kN"}
    rig["channels"][LONG] = rig["channels"]["sill"] | {"input": "cDAQ1Mod2/ai7", "measures": "foot_left"}
    rig["channels"]["top"]["description"] = MARKUP
    rig["limits"].append({"channel": LONG, "max": "20 mm", "action": "warn"})
    test["program"][0] |= {"angles": ["1/450 rad"], "cycles": 30}
    (folder / "rig.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
    return serve("--simulate", "--rig", folder / "rig.toml", "--speed", 10), tomlkit.dumps(test)


def measure(page, name):
    return [
        f"{name} at {width}: {fault}"
        for width in at_each_screen(page, name)
        for fault in page.evaluate(FAULTS)
    ]


def test_a_wall_is_seen_whole_on_every_screen(serve, browse, tmp_path):
    server, text = wall(serve, tmp_path)
    page = browse(server.links["operator"], before=LONGEST)
    server.api.headers["X-Operator"] = until(lambda: page.evaluate("sessionStorage.operator"))
    run = server.start(text, "shear-wall", name="<img src=x>")
    until(lambda: server.status()["status"]["cycle"] > 1, "the second cycle")
    server.command(run, "hold")
    page.goto(f"{server.url}/#/test")
    in_state(page, "held")
    expect(page.locator(".program b")).to_contain_text("1/450 rad · cycle")
    expect(page.locator(".program b")).to_contain_text("of 30")
    peaks = shown(page, "peak")
    assert number_in(peaks.first) > 1 > -1 > number_in(peaks.last)
    # The predicted level runs on to 162 mm, and the loops reach 5.4 mm.
    layout = until(lambda: page.evaluate("document.querySelector('.stage .plot').layout"), "the chart")
    assert 5 < layout["xaxis"]["range"][1] < 12
    assert abs(next(a["x"] for a in layout["annotations"] if a["text"] == "1/450") - 2425 / 450) < 1e-6

    # Choices outlast a reload.
    button(page, "Choose numbers").click()
    page.get_by_label("Large numbers").select_option(LONG)
    page.get_by_role("tab", name="Any channel").click()
    for name in ("top", LONG):
        page.get_by_label("Vertical axis").select_option(name)
    page.get_by_label("Horizontal axis").select_option("apparent_angle")
    page.reload()
    expect(page.locator(".readouts .label").last).to_have_text(LONG)
    page.get_by_role("tab", name="Any channel").click()
    drawn = (
        "[...document.querySelectorAll('.charts .plot')].map((plot) => plot.data?.map((line) => line.name))"
    )
    until(lambda: [len(names or []) for names in page.evaluate(drawn)] == [1, 2], "a chart for each unit")
    expect(page.locator(".charts .legend span")).to_have_text(["load", f"top · {MARKUP}", LONG])
    expect(page.get_by_label("Horizontal axis")).to_have_value("apparent_angle")
    faults = measure(page, "plot")

    # A gauge shows its own reading while it is re-set.
    server.command(run, "release_gauge", channel="foot_left")
    page.get_by_role("tab", name="Channels").click()
    assert abs(number_in(page.locator(".resetting .value"))) < 25
    expect(page.locator(".resetting .travel i")).to_be_visible()
    expect(page.locator("[data-channel=top]")).to_contain_text(MARKUP)
    faults += measure(page, "reset")
    server.command(run, "restore_gauge", channel="foot_left")
    expect(page.locator(".notice:visible")).to_have_count(0)

    for language, system in (("en", "si"), ("ja", "tonf")):
        page.evaluate("window.longest = 'angle'; location.hash = '#/test'")
        page.locator("#language").select_option(language)
        expect(page.locator("html")).to_have_attribute("lang", language)
        page.locator("#system").select_option(system)
        expect(shown(page, "load")).to_contain_text("−1234.5" if system == "si" else "−125.89")
        expect(shown(page, "'(apparent_angle)'")).to_have_text("−1/4567")
        faults += measure(page, f"curve-{language}")
        page.get_by_role("tab").last.click()
        faults += measure(page, f"channels-{language}")
        page.evaluate("location.hash = '#/guide'")
        expect(page.locator(".figures .value").last).to_have_text("−1/450")
        faults += measure(page, f"guide-{language}")
        page.evaluate("window.longest = 'load'")
        expect(page.locator(".figures .value").last).to_contain_text("−12")
        faults += measure(page, f"guide-load-{language}")
    assert faults == []
    assert page.locator("img[src=x]").count() == 0
