"""The child process: its life, Ctrl-C, threads, forks, and sharing the embedded store."""

import gc
import json
import os
import pickle
import signal
import sys
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import (
    COMMAND,
    SLOW_QUERY,
    child_pid,
    command,
    is_running,
    make_repo,
    slow_queries,
    start,
    utc,
    wait_until,
)

from hindcast import FeatureStore, UnavailableError

pytestmark = pytest.mark.filterwarnings("ignore:.* matched nothing")

COUNTRY = ["user_profile:country"]


def country(store):
    return store.get_online_features(COUNTRY, [{"user_id": 3}]).to_dict()["country"]


def holder_pid(repo):
    return json.loads((repo / ".hindcast/holder.json").read_text())["pid"]


def click(store, user):
    store.push("clicks", [{"user_id": user, "ts": utc("2025-01-01")}], to="offline")


def clicks(store, users):
    rows = {"user_id": users, "event_timestamp": [utc("2025-02-01")] * len(users)}
    return store.get_historical_features(rows, ["clicks:clicks"]).to_df()["clicks"].tolist()


@pytest.fixture
def host(tmp_path):
    with FeatureStore(make_repo(tmp_path / "repo")) as store:
        store.apply()
        yield store


def test_the_child_starts_on_first_use_restarts_after_a_crash_and_ends_with_its_store(shop):
    store = FeatureStore(shop.repo_path)
    assert store._driver.child is None
    assert country(store) == ["US"]
    folder = store._driver.child.folder
    os.kill(child_pid(store), signal.SIGKILL)
    assert country(store) == ["US"]
    assert not folder.exists()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(store.get_historical_features(SLOW_QUERY, COUNTRY).to_df)
        wait_until(lambda: slow_queries(shop, COUNTRY[0]) == 1)
        os.kill(child_pid(store), signal.SIGKILL)
        assert "stopped during getHistorical (it was killed" in str(running.exception())
    assert len(store.history()) == 1
    pid, folder = child_pid(store), store._driver.child.folder
    del store, running
    gc.collect()
    assert not is_running(pid) and not folder.exists()


def test_a_fork_has_its_own_child_and_every_child_ends_with_a_killed_parent(shop):
    script = """
import os, sys
from hindcast import FeatureStore
store = FeatureStore(sys.argv[1])
def show():
    answer = store.get_online_features(["user_profile:country"], [{"user_id": 3}]).to_dict()
    print(answer["country"][0], store._driver.child.pid, flush=True)
show()
if os.fork() == 0:
    show()
    sys.exit()
os.wait()
show()
os.fork()
sys.stdin.read()
"""
    with start(sys.executable, "-c", script, shop.repo_path) as parent:
        before, forked, after = (parent.stdout.readline().split() for _ in range(3))
        assert before[0] == forked[0] == "US"
        assert before == after != forked
        parent.kill()
        wait_until(lambda: not is_running(before[1]) and not is_running(forked[1]))


def test_ctrl_c_cancels_the_work_shows_a_bar_and_leaves_the_store_usable(shop, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    monkeypatch.setattr("hindcast._progress._DELAY_SECONDS", 0)
    pid = child_pid(shop)

    def press_ctrl_c():
        wait_until(lambda: slow_queries(shop, COUNTRY[0]) == 1)
        os.kill(os.getpid(), signal.SIGINT)

    job = shop.get_historical_features(SLOW_QUERY, COUNTRY)
    presser = threading.Thread(target=press_ctrl_c)
    presser.start()
    with pytest.raises(KeyboardInterrupt):
        job.to_df()
    presser.join()
    assert "s reading the entities query" in capsys.readouterr().err
    assert slow_queries(shop, COUNTRY[0]) == 0
    with pytest.raises(TimeoutError):
        job.to_df(timeout=0.3)
    assert (slow_queries(shop, COUNTRY[0]), country(shop), child_pid(shop)) == (0, ["US"], pid)
    assert os.getsid(pid) != os.getsid(0)


def test_threads_and_stores_get_their_own_answers(shop, owned):
    copy = pickle.loads(pickle.dumps(owned))

    def work(user):
        store = (owned, copy)[user % 2]
        click(store, user)
        echoed = store.get_online_features(["scores:score"], [{"user_id": user}]).to_dict()["user_id"]
        return echoed, clicks(store, [user]), country(shop)

    with copy, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(12))) == [([user], [1], ["US"]) for user in range(12)]


def test_commands_and_a_server_work_beside_a_notebook_and_carry_on_when_it_leaves(host):
    repo = host.repo_path
    rows = repo / "rows.csv"
    rows.write_text("user_id,ts,score\n1,2025-01-01,0.5\n")
    assert command(repo, "write", "--table", "scores", "--input", rows, "--online").returncode == 0
    assert host.get_online_features(["scores:score"], [{"user_id": 1}]).to_dict()["score"] == [0.5]
    with start(*COMMAND, "--repo", repo, "serve", "--port", "0") as server:
        try:
            url = server.stdout.readline().strip()
            assert holder_pid(repo) == child_pid(host)
            host.close()
            body = json.dumps({"features": ["scores:score"], "entities": {"user_id": [1]}}).encode()
            request = urllib.request.Request(f"{url}/get-online-features", body, {"Content-Type": "application/json"})
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
                assert json.load(reply)["results"][1]["values"] == [0.5]
            assert len(host.history()) == 1
            assert holder_pid(repo) == server.pid
        finally:
            server.terminate()
    assert len(host.history()) == 1
    assert holder_pid(repo) == child_pid(host)


def test_a_retrieval_that_loses_its_host_starts_again(host):
    click(host, 30)
    with FeatureStore(host.repo_path) as guest, ThreadPoolExecutor() as pool:
        job = guest.get_historical_features(SLOW_QUERY.replace("1200", "30"), ["clicks:clicks"])
        running = pool.submit(job.to_df)
        wait_until(lambda: slow_queries(host, "scores:score") == 1)
        os.kill(child_pid(host), signal.SIGKILL)
        assert running.result()[["user_id", "clicks"]].to_numpy().tolist() == [[30, 1]]
        assert holder_pid(host.repo_path) == child_pid(guest)


@pytest.mark.parametrize("how", ["closed", "killed"])
def test_no_push_is_lost_or_doubled_when_the_host_goes(host, how):
    stored, doubtful, done = [], [], threading.Event()

    def push_on(store, first):
        for user in range(first, first + 10_000):
            try:
                click(store, user)
                stored.append(user)
            except UnavailableError as error:
                assert "may or may not have been stored" in str(error)
                doubtful.append(user)
            if done.is_set():
                return

    with FeatureStore(host.repo_path) as one, FeatureStore(host.repo_path) as other, ThreadPoolExecutor() as pool:
        pushers = [pool.submit(push_on, store, at * 10_000) for at, store in enumerate([one, one, other])]
        try:
            wait_until(lambda: len({user // 10_000 for user in stored}) == 3)
            host.close() if how == "closed" else os.kill(child_pid(host), signal.SIGKILL)
            seen = len(stored) + 3
            wait_until(lambda: len({user // 10_000 for user in stored[seen:]}) == 3)
        finally:
            done.set()
        for pusher in pushers:
            pusher.result()
        counts = clicks(one, stored + doubtful)
    assert counts[: len(stored)] == [1] * len(stored)
    assert set(counts) <= {0, 1}
    assert len(doubtful) <= (0 if how == "closed" else 3)
