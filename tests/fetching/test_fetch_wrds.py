import datetime as dt
import hashlib
import os
import re
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from firmfin.errors import InputError
from firmfin.pipeline.fetching import query, wrds
from firmfin.pipeline.fetching.fetch import Listener, fetch
from firmfin.pipeline.fetching.vintages import fetches
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.projects.remote import Wrds

FIRMS = "SELECT * FROM comp.firms ORDER BY gvkey, fyear"


def rows(project, name="firms.parquet"):
    return pq.read_table(project.raw / name).to_pylist()


def logins(database):
    return len(re.findall("authorized: user=reader|FATAL: +password", database.log.read_text()))


def test_values_arrive_as_the_server_holds_them(database, project):
    values = {
        "'001004'::varchar(6)": "001004",
        "'NA'": "NA",
        "''": "",
        "NULL::text": None,
        "E'a,\"b\"\\n;--é 5%'": 'a,"b"\n;--é 5%',
        "9007199254740993::bigint": 9007199254740993,
        "9007199254740993::numeric(18, 0)": 9007199254740993,
        "123456789012345678901::numeric(21, 0)": "123456789012345678901",
        "1.2345::numeric(18, 4)": 1.2345,
        "0.1::float8 + 0.2": 0.1 + 0.2,
        "'-Infinity'::float8": float("-inf"),
        "NULL::int": None,
        "false": False,
        "date '1925-12-31'": dt.date(1925, 12, 31),
        "timestamp '2020-01-02 03:04:05.6'": dt.datetime(2020, 1, 2, 3, 4, 5, 600000),
        "timestamptz '2020-01-02 03:00+02'": dt.datetime(2020, 1, 2, 1, tzinfo=dt.UTC),
        "ARRAY[1, 2]": "{1,2}",
    }
    columns = ", ".join(f"{sql} AS c{n}" for n, sql in enumerate(values))
    project.query(f"-- it's a note;\nSELECT {columns}; -- the end;\n")
    project.fetch()
    assert [list(row.values()) for row in rows(project)] == [list(values.values())]


def test_batches_lose_no_row_not_even_an_empty_one(database, project, monkeypatch):
    monkeypatch.setattr(query, "BATCH_BYTES", 50)
    project.query("SELECT CASE WHEN i % 3 = 0 THEN i END AS v FROM generate_series(1, 200) AS i")
    project.fetch()
    assert [row["v"] for row in rows(project)] == [None if i % 3 else i for i in range(1, 201)]
    assert pq.read_metadata(project.raw / "firms.parquet").num_row_groups > 5


def test_a_fetch_is_recorded_and_the_earlier_vintage_kept(database, project):
    project.query(FIRMS)
    assert "72 rows" in project.fetch()
    first = (project.raw / "firms.parquet").read_bytes()
    assert "unchanged" in project.fetch("firms")
    project.query(FIRMS + " LIMIT 10")
    project.fetch()
    one, same, revised = fetches(project.folder)
    assert (one.query, one.rows, one.sha256) == (FIRMS, 72, hashlib.sha256(first).hexdigest())
    assert abs(dt.datetime.now(dt.UTC) - dt.datetime.fromisoformat(one.time)).seconds < 600
    assert (same.replaced, revised.rows) == ([], 10)
    assert [(project.folder / path).read_bytes() for path in revised.replaced] == [first]
    assert [path.name for path in project.raw.iterdir()] == ["firms.parquet"]


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT * FROM crsp.msf", "schema crsp.*subscription"),
        ("SELECT gvkey,\n  fyaer\nFROM comp.firms", r"line 2 \(fyaer\).*fyear"),
        ("SELECT * FROM comp.firms WHERE", r"line 1 .*syntax error"),
        ("SELECT * FROM comp.firms WHERE fyear < 0", "no rows"),
        ("SELECT 1 / (i - 900) FROM generate_series(1, 999) AS i", "division by zero"),
        ("SELECT * FROM comp.firms a JOIN comp.firms b USING (gvkey)", "2 columns named fyear"),
        ("SELECT date 'infinity' AS linkenddt", "linkenddt holds 'infinity'"),
        ("SELECT 1; SELECT 2", "several statements"),
        ("-- to do\n", "query is empty"),
        ("DELETE FROM comp.firms RETURNING *", "syntax error"),
    ],
)
def test_a_failed_query_says_why_and_leaves_the_earlier_file(database, project, sql, message):
    project.query(FIRMS)
    project.fetch()
    before = project.data()
    project.query(sql)
    assert re.search(f"{message}.*earlier file is unchanged", project.fetch(status=1))
    assert project.data() == before


def test_a_cut_connection_leaves_the_earlier_file(database, project, monkeypatch):
    class Cutter(Listener):
        def count(self, rows):
            database.admin.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'reader'"
            )

        def fail(self, name, cause):
            causes.append(cause)

    project.query(FIRMS)
    project.fetch()
    before, causes = project.data(), []
    monkeypatch.setattr(query, "BATCH_BYTES", 1 << 20)
    project.query("SELECT generate_series(1, 1000000), repeat('x', 1000)")
    assert not fetch(Request(project.folder, overrides={"offline": True}), Cutter())
    assert re.match(r"The connection was cut after [1-9][\d,]* rows", causes[0])
    assert project.data() == before


def test_one_login_serves_all_and_a_wrong_password_is_tried_once(database, project, monkeypatch):
    monkeypatch.setattr(query, "BATCH_BYTES", 1000)
    project.query(FIRMS)
    (project.folder / "bad.sql").write_text("SELECT date 'infinity', generate_series(1, 100000)")
    project.declare(bad={"wrds": {"query": "bad.sql"}}, firms={"wrds": {"query": "firms.sql"}})
    start = logins(database)
    assert "Duo" in project.fetch(status=1)
    assert (len(rows(project)), logins(database) - start) == (72, 1)
    monkeypatch.setenv("WRDS_PASSWORD", "not-the-password")
    output = project.fetch(status=1)
    assert (output.count("refused the login"), logins(database) - start) == (2, 2)
    assert "not-the-password" not in output


def test_the_config_names_the_server_and_pgpass_the_login(postgres, project, tmp_path):
    project.query(FIRMS)
    server = {"host": "127.0.0.1", "port": postgres.port, "sslmode": "disable"}
    project.declare(firms={"wrds": {"query": "firms.sql", **server}})
    assert "asks for a password" in project.fetch(status=1)
    escaped = postgres.password.replace(":", r"\:")
    (tmp_path / "pgpass").write_text(f"127.0.0.1:{postgres.port}:wrds:reader:{escaped}\n")
    (tmp_path / "pgpass").chmod(0o600)
    assert "72 rows" in project.fetch()


def test_offline_leaves_the_default_server_alone(postgres, project, monkeypatch):
    monkeypatch.setattr(wrds, "PORT", str(postgres.port))
    project.query(FIRMS)
    start = postgres.log.read_text().count("connection received")
    assert "offline, so WRDS was not tried" in project.fetch(status=1)
    assert postgres.log.read_text().count("connection received") == start


def test_a_closed_port_is_named(project, monkeypatch):
    monkeypatch.setenv("PGHOST", "127.0.0.1")
    project.query(FIRMS)
    assert f"connect to 127.0.0.1:{wrds.PORT}: Connection refused" in project.fetch(status=1)


def test_another_databases_variables_do_not_weaken_the_default(monkeypatch):
    monkeypatch.setenv("PGSSLMODE", "disable")
    monkeypatch.setenv("PGDATABASE", "other")
    server = wrds.server_of(Wrds(), offline=False)
    assert (server.sslmode, server.dbname) == ("require", "wrds")


@pytest.mark.parametrize(
    "section",
    [
        {"password": "hunter2"},
        {"host": "me:hunter2@127.0.0.1"},
        "postgresql://me:hunter2@127.0.0.1",
    ],
)
def test_a_password_in_the_config_is_refused_and_not_repeated(project, section):
    project.declare(firms={"wrds": section})
    with pytest.raises(InputError, match=r"sources\.firms\.wrds") as caught:
        project.fetch()
    assert "hunter2" not in str(caught.value)


def test_the_papers_extract_replaces_a_file_in_another_format(database, project):
    from firmfin.papers.panel_quantile.compustat import QUERY

    screens = {"indfmt": "INDL", "datafmt": "STD", "consol": "C", "popsrc": "D", "curcd": "USD"}
    items = set(re.findall(r"\bf\.(\w+)", QUERY)) - {"gvkey", "fyear", "datadate", *screens}
    columns = [f"'{v}' AS {k}" for k, v in screens.items()] + [f'x AS "{item}"' for item in items]
    database.admin.execute(
        f"CREATE TABLE comp.funda AS SELECT gvkey, fyear, make_date(fyear, 12, 31) AS datadate, "
        f"{', '.join(columns)} FROM comp.firms; CREATE TABLE comp.company AS SELECT DISTINCT "
        "gvkey, 'USA' AS fic, '0100' AS sic FROM comp.firms; "
        "GRANT SELECT ON comp.funda, comp.company TO reader"
    )
    project.raw.mkdir(parents=True)
    (project.raw / "Compustat_Annual.csv").write_text("by hand")
    (project.raw / "compustat_annual.pdf").write_text("notes")
    project.fetch()  # With no config, the papers are on.
    assert sorted(path.suffix for path in project.raw.iterdir()) == [".parquet", ".pdf"]
    assert (project.folder / fetches(project.folder)[0].replaced[0]).read_text() == "by hand"
    assert rows(project, "compustat_annual.parquet")[0]["sic"] == "0100"
    (found,) = Plan(Request(project.folder, ["panel_quantile"], {"offline": True})).sources()
    assert not (found.synthetic or found.shareable)
    project.declare()
    assert "Nothing to fetch" in project.fetch()
    assert "unchanged" in project.fetch("compustat")


@pytest.mark.parametrize("names", [[], ["compustat"]])
def test_an_authors_source_may_have_the_name_of_a_papers(database, project, names):
    project.query(FIRMS)
    project.declare(compustat={"wrds": {"query": "firms.sql"}})
    project.fetch(*names)
    assert [path.name for path in project.raw.iterdir()] == ["compustat.parquet"]


def test_the_next_run_shows_the_revision_and_never_logs_in(database, project):
    def run():
        start = logins(database)
        command = [sys.executable, "-P", "-m", "firmfin", "run", "--cores", "1"]
        no_latex = os.environ | {"PATH": ""}
        done = subprocess.run(command, cwd=project.folder, env=no_latex, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        assert logins(database) == start

    datasets = {"datasets": {"panel": {"data": "firms", "entity": "gvkey", "time": "fyear"}}}
    project.query(FIRMS, datasets)
    project.fetch()
    run()
    assert rows(project, "../derived/datasets/panel.parquet")[0]["gvkey"] == "001001"
    revised = "x + (gvkey = '001004' AND fyear = 2003)::int AS x"
    project.query(FIRMS.replace("*", f"gvkey, fyear, {revised}, y"), datasets)
    project.fetch()
    run()
    page = (project.folder / "reports/changes.html").read_text()
    assert "Revised: x (1)" in page and "001004 2003" in page
    assert not Plan(Request(project.folder, overrides={"offline": True})).sources()[0].shareable
    files = [path for path in project.folder.rglob("*") if path.is_file()]
    assert [path for path in files if database.password.encode() in path.read_bytes()] == []
