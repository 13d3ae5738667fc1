from tests.support.process import ROOT, limitwatch, patched

ORIGINALS = {each.name: each.read_bytes() for each in ROOT.glob("examples/*.*")}
COUNT = len(ORIGINALS)

SMALL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
"""


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def test_every_example_is_copied_into_a_new_folder(tmp_path):
    folder = tmp_path / "new" / "samples"

    result = limitwatch("examples", folder)

    assert result.returncode == 0
    assert result.stderr == f"The examples are in {folder}: {COUNT} copied, 0 already there.\n"
    assert contents(folder) == ORIGINALS
    assert "first-trades.jsonl" in ORIGINALS


def test_a_changed_file_is_kept_and_named_and_a_deleted_one_comes_back(tmp_path):
    limitwatch("examples", tmp_path)
    changed = ORIGINALS["positions.csv"].replace(b",10", b",99")
    (tmp_path / "positions.csv").write_bytes(changed)
    (tmp_path / "limits.csv").unlink()

    result = limitwatch("examples", tmp_path)

    assert result.returncode == 0
    assert result.stderr.splitlines() == [
        f"Kept your {tmp_path / 'positions.csv'}, which differs from the example.",
        f"The examples are in {tmp_path}: 1 copied, {COUNT - 1} already there.",
    ]
    assert contents(tmp_path) == ORIGINALS | {"positions.csv": changed}


def test_nothing_is_written_through_a_link(tmp_path):
    (tmp_path / "limits.csv").symlink_to(tmp_path / "elsewhere")

    assert "limits.csv, which differs" in limitwatch("examples", tmp_path).stderr
    assert not (tmp_path / "elsewhere").exists()


def test_a_failed_copy_leaves_no_half_file_to_be_kept_later(tmp_path):
    with patched(SMALL_DISK):
        failed = limitwatch("examples", tmp_path)

    assert (failed.returncode, "File too large" in failed.stderr) == (1, True)
    assert limitwatch("examples", tmp_path).returncode == 0
    assert contents(tmp_path) == ORIGINALS
