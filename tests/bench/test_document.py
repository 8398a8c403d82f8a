import getpass
import socket

from twr.plotting import new_figure
from twr_bench import machine
from twr_bench.document import (
    Bullets,
    Code,
    Heading,
    Paragraph,
    Picture,
    Table,
    latex,
    write_report,
)

AWKWARD = "=<b>a_b</b> 5% & *c* | [d](e) $f$"


def test_text_stays_text_in_html_and_markdown(tmp_path):
    blocks = [
        Heading(AWKWARD),
        Paragraph(AWKWARD, strong=True),
        Bullets([AWKWARD]),
        Table([AWKWARD], [[AWKWARD]], AWKWARD),
    ]
    page = write_report(tmp_path, AWKWARD, blocks).read_text(encoding="utf-8")
    assert "<b>" not in page
    assert page.count("=&lt;b&gt;a_b&lt;/b&gt; 5% &amp; *c*") == 8
    markdown = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert markdown.count(r"\=&lt;b&gt;a_b&lt;/b&gt; 5% &amp; \*c\* \| \[d\](e) \$f\$") == 7


def test_code_cannot_close_its_fence(tmp_path):
    write_report(tmp_path, "Title", [Code("a\n```\nb")])
    assert "````\na\n```\nb\n````" in (tmp_path / "report.md").read_text()


def test_text_stays_text_in_latex():
    text = latex(Table(["Solver", "Time"], [["=<a_b> 5% \\x", "3 µs"]]))
    assert r"=\textless{}a\_b\textgreater{} 5\% \textbackslash{}x & 3 \textmu{}s \\" in text
    assert r"\begin{tabular}{lr}" in text


def test_a_figure_is_embedded_and_saved_as_png_and_pdf(tmp_path):
    page = write_report(tmp_path, "Title", [Picture("time", new_figure(1, 1), "Caption")])
    assert 'src="data:image/png;base64,iVBOR' in page.read_text()
    assert (tmp_path / "figures" / "time.pdf").read_bytes().startswith(b"%PDF")
    assert "(figures/time.png)" in (tmp_path / "report.md").read_text()


def test_the_machine_is_described_without_personal_names():
    facts = machine.describe()
    assert {"Processor", "Vector extension", "Python", "numpy"} <= facts.keys()
    words = " ".join(facts.values()).split()
    assert not {socket.gethostname(), getpass.getuser()} & set(words)
