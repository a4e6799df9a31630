"""docs/data.md must tell a stranger about all the data that tests and benchmarks read."""

import re
from pathlib import Path

TESTS = Path(__file__).parent
PUBLIC_DATA = (TESTS.parent / "docs" / "data.md").read_text().partition("\n## Public data\n")[2]


def test_every_folder_that_is_read_by_name_has_its_layout_described():
    sources = "".join(path.read_text() for path in TESTS.rglob("*.py"))
    folders = set(re.findall(r'(?:public_data|marked_rows)\(f?"([\w.-]+)', sources))
    assert {"cmapss", "onsets.csv"} <= folders
    assert [name for name in folders if not re.search(rf"\*\*`{name}/?`\*\*", PUBLIC_DATA)] == []
