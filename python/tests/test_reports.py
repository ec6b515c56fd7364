"""Reports, errors, warnings, and the methods that stand for the other commands."""

import datetime as dt
import inspect
import json
import re
import subprocess
import urllib.request

import pytest
from support import ROOT, command, make_repo, utc

from hindcast import DefinitionsError, FeatureStore, HindcastWarning, InputError
from hindcast._node import node_command

AT = "2025-03-15T09:00:00Z"

# Flags that Python spells otherwise, and as None those that a result's own methods or a loop stand for.
SPELLINGS = {
    "entities": "entity_df",
    "entities_query": "entity_df",
    "no_profiles": "profiles",
    "start": "start_date",
    "end": "end_date",
    "tables": "feature_views",
    ("write", "input"): "df",
    **dict.fromkeys([("get-historical", "from"), ("fit", "from"), ("score", "from")], "from_"),
    **dict.fromkeys([("served", "from"), ("verify", "from"), ("drift", "from")], "from_"),
    ("verify", "input"): "inputs",
    ("infer", "global"): "key",
    ("get-online", "key"): "entity_df",
    **dict.fromkeys(["help", "json", "output", "format", "no_escape_formulas", "markdown", "exit_code", "explain"]),
    **dict.fromkeys(["export", "follow", "batch_rows", "batch_wait"]),
}


def test_every_command_is_a_method_and_every_flag_an_argument(shop):
    # The program is read from its source, since asking each command for its help would take seconds.
    script = """import('./src/cli/program.ts').then(({ createProgram }) => {
        const flagsOf = (one) => one.commands.length > 0
            ? one.commands.flatMap(flagsOf).map(([name, flags]) => [`${one.name()}-${name}`, flags])
            : [[one.name(), one.options.map(({ long }) => long.slice(2))]];
        console.log(JSON.stringify(Object.fromEntries(createProgram().commands.flatMap(flagsOf))));
    })"""
    flags = json.loads(subprocess.check_output([node_command("cli")[0], "--import", "tsx", "-e", script], cwd=ROOT))
    assert "as-known" in flags["get-historical"]
    missing = []
    for name, own in flags.items():
        parameters = set(inspect.signature(getattr(shop, name.replace("-", "_"))).parameters)
        if "read" in parameters:
            parameters |= {"timezone", "date_order", "decimal", "encoding"}
        for flag in (flag.replace("-", "_") for flag in own):
            if SPELLINGS.get((name, flag), SPELLINGS.get(flag, flag)) not in {*parameters, None}:
                missing.append(f"{name} --{flag}")
    assert missing == []


def test_infer_gives_what_the_command_prints(shop, tmp_path):
    path = tmp_path / "visits.csv"
    path.write_text("shop,day,Total Visits\n7,2025-03-01,3\n")
    inferred = shop.infer(path, key="shop", timezone="Europe/Oslo")
    assert "total_visits: { type: int64, column: Total Visits }" in inferred
    assert inferred == command(shop.repo_path, "infer", str(path), "--key", "shop", "--timezone", "Europe/Oslo").stdout


def test_an_error_has_the_commands_message(shop):
    printed = command(shop.repo_path, "get-online", "--features", "user_stats:teir", "--key", "user_id=1").stderr
    with pytest.raises(InputError) as raised:
        shop.get_online_features(["user_stats:teir"], [{"user_id": 1}])
    assert printed == f"error: {raised.value}\n"
    with pytest.raises(InputError, match='unknown feature service "chrun_model"'):
        shop.get_feature_service("chrun_model")
    with pytest.raises(InputError, match=r"no feature_store\.yaml in /nowhere"):
        FeatureStore("/nowhere")
    with pytest.raises(InputError, match='memory_limit: "lots" is not a size'):
        FeatureStore(shop.repo_path, memory_limit="lots").status()


def test_a_warning_points_at_the_callers_line(shop):
    rows = {"user_id": [404], "event_timestamp": [utc("2025-03-01")]}
    with pytest.warns(HindcastWarning, match="user_stats matched nothing") as caught:
        shop.get_historical_features(rows, ["user_stats:tier"]).to_df()
    assert [warning.filename for warning in caught] == [__file__]


def test_a_repo_from_init_to_teardown(tmp_path, monkeypatch):
    with FeatureStore.init(tmp_path / "new") as store:
        assert len(store.validate()["services"]) == 2
        assert store.compile("churn_features", output_dir=tmp_path).keys() == {"retrieval/churn_features.sql"}
        assert "SELECT" in (tmp_path / "retrieval/churn_features.sql").read_text()
        assert "+ table user_stats" in str(store.plan())
        assert (store.apply().revision, store.plan().changes) == (1, [])
        for git in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit --no-gpg-sign -m Test"):
            subprocess.run(["git", *git.split()], cwd=store.repo_path, check=True, capture_output=True)
        (store.repo_path / "more.yaml").write_text("entities: { shop: { keys: { shop_id: int64 } } }")
        assert "**add** entity `shop`" in store.plan(base="HEAD").markdown
        (store.repo_path / "more.yaml").unlink()
        assert [entry["revision"] for entry in store.history()] == [1]
        assert store.status().to_df()["table"].tolist() == ["orders", "user_profile", "user_stats"]
        assert {"kind": "entity", "name": "user", "description": "A customer of the shop"} in store.list()
        assert "lookback" in str(store.describe("user_stats"))
        with pytest.raises(InputError, match="yes=True"):
            store.teardown()
        store.teardown(yes=True)
        assert store.history() == []

        # A notebook mends its files and its environment as it goes.
        make_repo(store.repo_path, "tables: { t: { entities: [nobody], features: { v: int33 } } }")
        with pytest.raises(DefinitionsError) as raised:
            store.validate()
        assert (raised.value.diagnostics[0]["file"], raised.value.diagnostics[0]["line"]) == ("definitions.yaml", 1)
        (store.repo_path / "definitions.yaml").unlink()
        (store.repo_path / "feature_store.yaml").write_text("project: ${PROJECT_OF_TEST}\n")
        with pytest.raises(InputError, match="PROJECT_OF_TEST"):
            store.apply()
        monkeypatch.setenv("PROJECT_OF_TEST", "later")
        store.apply()
        assert store.catalog(profiles=False).project == "later"


def test_verify_is_a_table_with_the_commands_verdict(shop):
    agreed = shop.verify("churn_features", at=AT, allow_lag=dt.timedelta(hours=1))
    assert agreed.ok and agreed
    assert agreed.to_df()["equal"].tolist() == agreed.to_df()["keys"].tolist()
    assert "Online and historical values agree" in str(agreed)
    assert re.search("values agree.*<table.*<td>user_stats</td>", agreed._repr_html_(), re.DOTALL)


def test_reports_show_values_as_exact_text(owned):
    explained = owned.explain(["facts:*"], key={"user_id": 2**62 + 1}, at=utc("2025-02-01"))
    assert explained.values["big"] == 2**63 - 1
    page = explained._repr_html_()
    assert "&lt;b&gt;Zoë" in page and "<b>" not in page
    assert f"<td>{2**63 - 1}</td>" in page and "<td>matched</td>" in page


def test_audit_finds_a_leak_in_a_frame(shop, labels):
    honest = shop.get_historical_features(labels, ["user_stats:sessions_7d"]).to_df()
    assert shop.audit(honest, ["user_stats:sessions_7d"]).ok
    leaky = honest.assign(event_timestamp=honest["event_timestamp"] - dt.timedelta(days=7))
    report = shop.audit(leaky, ["user_stats:sessions_7d"])
    assert not report
    assert report.to_df()["leaked"][0] > 0
    assert "<td>leaked</td>" in report._repr_html_()


def test_the_catalog_is_a_page(shop, tmp_path):
    catalog = shop.catalog(tmp_path / "catalog.html")
    assert (tmp_path / "catalog.html").read_text() == catalog.html
    assert "Weekly activity" in catalog.html
    assert "&lt;base href=" in catalog._repr_html_()
    assert re.fullmatch('<iframe sandbox="allow-scripts" [^<>]*></iframe>', catalog._repr_html_())


def test_serve_answers_until_it_is_closed(shop):
    body = json.dumps({"features": ["user_profile:country"], "entities": {"user_id": [3]}}).encode()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with shop.serve(port=0) as server:
        request = urllib.request.Request(
            f"{server.url}/get-online-features", body, {"Content-Type": "application/json"}
        )
        with direct.open(request) as reply:
            assert json.load(reply)["results"][1]["values"] == ["US"]
        assert len(shop.status()) == 3
    with pytest.raises(OSError, match="refused"):
        direct.open(request)
