import json
import subprocess
import zipfile

from tests.support import span_xml
from tests.support.process import COMMAND, ROOT, environment, json_lines, limitwatch, wait_until

TRADES = ROOT / "examples/span-xml-trades.jsonl"
# Three long W20 futures and two short W40, which form two spreads that earn 40% on each leg.
MARGIN = (3 * 4000 + 2 * 5400) * 60 / 100


def test_replay_margins_from_the_sample_alone(tmp_path):
    result = limitwatch("replay", span_xml.SAMPLE, TRADES, "--report", tmp_path / "report.json")

    assert (result.returncode, result.stderr.count("Error")) == (0, 0), result.stderr
    decisions = [each for each in json_lines(result.stdout) if each["type"] == "decision"]
    assert [each["status"] for each in decisions] == ["accepted", "rejected", "accepted"]
    assert json.loads((tmp_path / "report.json").read_text())[0]["margin"] == MARGIN


def test_a_zipped_file_in_a_pipe_prints_the_same_and_a_bad_one_prints_nothing(tmp_path):
    with zipfile.ZipFile(tmp_path / "z", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(span_xml.SAMPLE, "RPNJE.ZRS")
    piped = subprocess.run(
        [*COMMAND, "parameters", "-"],
        input=(tmp_path / "z").read_bytes(),
        capture_output=True,
        env=environment(),
    )
    (tmp_path / "bad").write_text(span_xml.edited("<val>0.4</val>", "<val>x</val>"))

    assert piped.stdout.decode() == limitwatch("parameters", span_xml.SAMPLE).stdout != ""
    bad = limitwatch("parameters", tmp_path / "bad")
    assert (bad.returncode, bad.stdout) == (1, "")
    assert "val: expected a number, got 'x'" in bad.stderr


def test_a_service_keeps_a_file_through_a_crash_and_its_history_lists_one_change(serve):
    server = serve("--history").ready()
    sent = limitwatch("send", span_xml.SAMPLE, TRADES, "--url", server.url)
    assert sent.returncode == 0, sent.stderr
    server.kill()

    server = serve("--history").ready()

    assert server.ok("/v1/participants/0901")["margin"] == MARGIN
    wait_until(lambda: server.ok("/v1/changes")["complete"], "the history")
    types = [each["type"] for each in server.ok("/v1/changes")["changes"]]
    assert (types.count("parameter_set"), types.count("series")) == (1, 0)


def test_every_partition_on_kafka_gets_the_whole_file(deployment):
    worker, names = deployment.start_worker().ready(), ("0901", "0902", "0903", "0904")
    copies = [deployment.folder / name for name in names]
    for path in copies:
        path.write_text(TRADES.read_text().replace("0901", path.name))

    assert limitwatch("send", span_xml.SAMPLE, *copies, *deployment.options).returncode == 0
    deployment.await_idle()

    assert [worker.ok(f"/v1/participants/{name}")["margin"] for name in names] == [MARGIN] * 4
