"""Running `climlife reproduce` in tests."""

import pandas as pd

from climlife.papers.catalogue import PUBLISHED
from tests.support import climlife


def reproduced(paper, out, *options):
    """Run one paper, check what holds for every paper, and return its rows by item."""
    climlife("reproduce", paper, "--out", out, "--cores", 1, *options)
    rows = pd.read_csv(out / "reproduction.csv", dtype={"published": str}).fillna({"note": ""})
    assert list(rows) == ["paper", "item", "published", "computed", "tolerance", "status", "note"]
    assert rows[["item", "published"]].equals(pd.read_csv(PUBLISHED / f"{paper}.csv", dtype=str))
    agrees = (rows.computed - rows.published.astype(float)).abs() <= rows.tolerance * (1 + 1e-6)
    expected = agrees.map({True: "reproduced", False: "differs"}).where(rows.computed.notna(), "needs_data")
    assert rows.status.tolist() == expected.tolist()
    assert (rows.note[rows.status != "reproduced"] != "").all()
    half_a_digit = 0.5 * 10.0 ** -rows.published.str.partition(".")[2].str.len()
    assert rows.note[rows.tolerance > half_a_digit * (1 + 1e-6)].str.contains("tolerance includes").all()
    return rows.set_index("item")


def statuses(rows, prefix=""):
    return rows[rows.index.str.startswith(prefix)].status.value_counts().to_dict()


def pinned_copies(server, shared):
    """Serve the authors' files at their addresses on GitHub."""
    folder = shared / "data/originals"
    for row in pd.read_csv(folder / "SOURCES.tsv", sep="\t").itertuples():
        server.files[row.url.replace("https://raw.githubusercontent.com", "/github")] = (folder / row.file).read_bytes()


def mirrors(server, cache):
    return ["--cache", cache, *(f"--endpoint={name}={url}" for name, url in server.endpoints.items())]
