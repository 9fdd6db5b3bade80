import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmfin.errors import InputError
from firmfin.pipeline.planning.config import load_config, read_yaml, yaml_text
from firmfin.pipeline.planning.graph import cover
from firmfin.pipeline.planning.plan import Plan, Request
from firmfin.tasks.slugs import slug

STUDY = "data: a.csv, entity: i, time: t, estimator: pstr, formula: y ~ x"


def write(folder, text):
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config/config.yaml").write_text(text)
    return folder


def test_a_work_folder_overrides_key_by_key(tmp_path):
    text = "seed: 7\nsources:\npapers:\n  pstr:\nstudies:\n  debt_issuance: null\n"
    config = load_config(write(tmp_path, text + "  pecking_order: {options: {tau: 3e-1}}"))
    assert (config.general.seed, config.general.scale) == (7, "quick")
    assert list(config.studies) == ["pecking_order"]
    options = config.studies["pecking_order"].options
    assert (options["tau"], options["design"]) == (0.3, "mundlak")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sede: 1", "Unknown key 'sede'. Did you mean 'seed'?"),
        ("scale: fast", "scale: Input should be 'smoke', 'quick' or 'full', not 'fast'"),
        ("papers: {pstrr: {}}", "Unknown paper 'pstrr'. Did you mean 'pstr'?"),
        ("papers: {pstr: {enabeld: false}}", "papers.pstr: Unknown key 'enabeld'. Did you mean"),
        ("seed: 1\nseed: 2", "line 2: the key 'seed' appears twice"),
        ("a: [1\nb: 2", "line 2"),
        ("- 1", "must hold 'key: value' lines"),
        ("sources: {a: {read: {a.csv: {shet: x}}}}", "Did you mean 'sheet'?"),
        ("format: 2", "Upgrade firmfin"),
        ("studies: {s: {data: a.csv}}", "studies.s: `estimator` is required"),
        (f"studies: {{s: {{{STUDY}, clean: [winsorise_: {{}}]}}}}", "Did you mean 'winsorize'?"),
        (f"studies: {{s: {{{STUDY.replace('pstr', 'pstar')}}}}}", "Did you mean 'pstr'?"),
        (f"studies: {{s: {{{STUDY.replace('a.csv', '../a.csv')}}}}}", "use --data-dir"),
        (f"studies: {{a/b: {{{STUDY}}}}}", "cannot be a folder's"),
        (f"studies: {{PSTR: {{{STUDY}}}}}", "has the name of a paper"),
    ],
)
def test_mistakes_name_the_file_the_key_and_the_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as error:
        load_config(write(tmp_path, text))
    assert "config.yaml" in str(error.value)


def test_a_mistyped_target_gets_the_nearest_name(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'cce_probit'"):
        Plan(Request(tmp_path, ["cce-probit"]))


def test_yaml_round_trips_text_that_looks_like_something_else(tmp_path):
    values = {"2016": ["no", "001004", "1e5", "true", "2016-03-10", "null", 1e-7, 12, True, None]}
    assert read_yaml(write(tmp_path, yaml_text(values)) / "config/config.yaml") == values


def test_every_erratum_names_a_test_that_exists(tmp_path):
    errata = [e for paper, _ in load_config(tmp_path).papers.values() for e in paper.errata]
    assert errata
    for erratum in errata:
        file, _, name = erratum.test.partition("::")
        assert f"def {name}(" in (Path(__file__).parents[2] / file).read_text()


@given(st.text(min_size=1), st.text(min_size=1))
def test_slugs_are_safe_and_distinct(first, second):
    assert re.fullmatch(r"[a-z0-9_-]+", slug(first))
    assert (slug(first) == slug(second)) == (first == second)


@given(
    count=st.integers(1, 500),
    lengths=st.dictionaries(st.integers(0, 500), st.integers(1, 200), max_size=5),
    size=st.floats(1, 300),
)
def test_batches_tile_the_replications_and_are_stable(count, lengths, size):
    finished = {start: start + length for start, length in lengths.items()}
    ranges = cover(count, finished, size)
    assert [start for start, _ in ranges] == [0, *(stop for _, stop in ranges[:-1])]
    assert ranges[-1][0] < count <= ranges[-1][1]
    assert cover(count, finished | dict(ranges), size) == ranges
