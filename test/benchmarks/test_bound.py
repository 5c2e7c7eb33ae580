"""The table of how often the position bound holds."""

from benchmarks.bound import main


def test_it_holds_in_a_clean_run_and_not_against_a_majority(tmp_path):
    (page := tmp_path / "page.md").write_text("<!-- begin measured -->stale<!-- end measured -->")
    main(["--only", "clean", "colluding_majority", "--update", str(page)])
    rows = [line.split("|") for line in page.read_text("utf-8").splitlines() if "%" in line]
    held = {row[1].strip(): float(row[-2].strip(" %")) for row in rows}
    assert held["clean"] == 100
    assert 20 < held["colluding_majority"] < 30  # they lie from 10 s of 40 on
