import pytest

from support.tool import ROOT, ToolError
from tools.common import headline
from tools.common.report import Report, table, tables


def test_the_readme_repeats_the_manuals_figures():
    assert headline.as_table() in (ROOT / "README.md").read_text()


def test_a_report_replaces_its_region_and_nothing_else(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- figures -->\nold\n<!-- /figures -->\nAfter\n")
    Report(to_docs=False, docs=tmp_path).text("page.md", "figures", "new")
    assert "old" in page.read_text()

    Report(to_docs=True, docs=tmp_path).text("page.md", "figures", table(["a", "b"], [["1", "2"]]))
    text = page.read_text()
    assert tables(text) == {"a": [{"a": "1", "b": "2"}]}
    assert text.startswith("Before\n") and text.endswith("After\n") and "old" not in text

    with pytest.raises(ToolError, match="<!-- other -->"):
        Report(to_docs=True, docs=tmp_path).text("page.md", "other", "new")
