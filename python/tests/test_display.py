import html.parser
import pickle
from xml.etree import ElementTree

import pandas as pd
import pytest

import sumrate


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, _):
        self.tags.append(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_a_table_is_html_with_the_digits_of_its_values():
    table = sumrate.rates("crossed", m=4, p=0.1, only=["km", "hk"])
    page = Page(table._repr_html_())
    assert page.tags.count("tr") == 3 and table._repr_svg_() is None
    assert {"km", "achievable", str(table["km"].sum)} <= set(page.texts)


def test_a_long_sweep_shows_its_ends_and_prints_whole():
    curve = sumrate.eval("crossed", "H(A)", p=[k / 500 for k in range(501)])
    assert "p=0.0,0.002,0.004,…,1.0\n" in repr(curve) and len(repr(curve).splitlines()) < 70
    assert len(str(curve).splitlines()) > 501


@pytest.mark.parametrize(
    "ask",
    [
        lambda: sumrate.eval("crossed", "H(W)", p="0..1"),
        lambda: sumrate.rates("crossed", m=[2, 4], p="0..1:5", only=["sw", "km"]),
        lambda: sumrate.region("crossed"),
    ],
)
def test_curves_and_regions_are_svg_and_html(ask):
    report = ask()
    assert ElementTree.fromstring(report._repr_svg_()).tag == "{http://www.w3.org/2000/svg}svg"
    tags = Page(report._repr_html_()).tags
    assert "img" in tags and 2 < tags.count("tr") < 60


@pytest.mark.filterwarnings("ignore::sumrate.Notice")
def test_users_text_stays_text():
    label = r"<script>x</script> | *a* \ &amp; $b$"
    frame = pd.DataFrame({"x": [label, "plain"], "y": [0, 1], "p": ["e", "1 - e"]})
    source, expression = sumrate.Source(frame, name="<b>name</b>"), f'P(x == "{label}")'
    for report, text in [
        (sumrate.eval(source, [expression], e=0.5), expression),
        (sumrate.eval(source, expression, e="0..1:3"), expression),
        (sumrate.check(source, f"{expression} < 1", e="0..1"), f"{expression} < 1"),
    ]:
        page = Page(report._repr_html_())
        assert text in page.texts and not {"script", "b"} & set(page.tags)


def test_pictures_are_saved_in_each_format(folder):
    curve = sumrate.eval("crossed", "H(A|B)", m=2, p="0..1/2:3", plot="asked.png")
    picture = curve.plot(folder / "curve.pdf")
    pickle.loads(pickle.dumps(picture)).save("curve.svg")
    starts = [(folder / name).read_bytes()[:4] for name in ("asked.png", "curve.pdf", "curve.svg")]
    assert starts == [b"\x89PNG", b"%PDF", b"<svg"]
    assert ",0.5,2.00000000000" in picture.data and curve.plot(log_x=True).svg != picture.svg


def test_a_picture_that_fails_does_not_lose_the_values(folder):
    with pytest.raises(sumrate.Error, match="no value to draw") as caught:
        sumrate.eval("crossed", "-H(A)", m=[2, 4], plot="x.svg", log_y=True)
    assert list(sumrate.partial(caught.value)) == [-2, -4] and not (folder / "x.svg").exists()


def test_the_options_of_a_picture(folder):
    curve = sumrate.eval("crossed", "H(A|B)", p="0..1:5", size=(4, 2), title="first")
    picture = curve.plot("curve.tex", title="second", font_size=9, y_limits=(0, None), legend="none")
    width, height = (ElementTree.fromstring(picture.svg).get(side) for side in ("width", "height"))
    assert float(width.rstrip("inpt")) == pytest.approx(2 * float(height.rstrip("inpt")))
    assert "first" in curve._repr_svg_() and "second" in (folder / "curve.tex").read_text()
    best = sumrate.rates("crossed", m=[2, 4], p="0..1/2:5", only=["sw", "km"], map=True)
    assert best._repr_svg_() != best.plot(map=False).svg
    assert {row.is_converse for row in sumrate.rates("crossed", m=[2, 4], p=[0.1, 0.2], map=True)} == {False}


def test_a_frame_without_reals_holds_only_numbers_and_text():
    reports = [
        sumrate.eval("crossed", "H(A)", m=[2, 4]),
        sumrate.rates("crossed", only=["sw", "hk"]),
        sumrate.region("crossed", only=["sw", "hk"]),
        sumrate.formula("crossed", "H(A)", "1/p", p="0..1"),
        sumrate.solve("crossed", p="0..1", maximize="H(A|B)"),
    ]
    for report in reports:
        frame = report.to_pandas(exact=False)
        assert list(frame) == [name for name in report.to_pandas() if name != "real"]
        assert all(cell is None or isinstance(cell, int | float | str) for cell in frame.to_numpy(object).flat)
