import pytest

from agent.config.loading import load_config
from wearline.errors import InputError

SMALLEST = """\
site: plant-a
state_dir: state
mqtt: {url: "mqtt://127.0.0.1:1883"}
machines:
  - name: pump-1
    model: bearing.wlm
    source: {type: replay, path: life.npz, speed: max}
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "gateway.yaml").write_text(text, encoding)
    return load_config(tmp_path / "gateway.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_start_at_the_file(tmp_path, encoding):
    config = load(tmp_path, SMALLEST, encoding)
    assert (config.state_dir, config.machines[0].source.path) == (tmp_path / "state", tmp_path / "life.npz")


@pytest.mark.parametrize("name", ["no", "007", "1.10"])
def test_a_name_stays_text(tmp_path, name):
    assert load(tmp_path, SMALLEST.replace("pump-1", name)).machines[0].name == name


def test_machines_can_share_keys_through_an_anchor(tmp_path):
    text = SMALLEST.replace("- name", "- &pump\n    name") + "  - {<<: *pump, name: pump-2}\n"
    assert [machine.name for machine in load(tmp_path, text).machines] == ["pump-1", "pump-2"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("model:", "modle:", "line 6: unknown key 'modle'.*did you mean 'model'"),
        ("speed:", "sped:", "line 7: unknown key 'sped'.*did you mean 'speed'"),
        ("replay", "repay", "line 7: unknown source type 'repay'; did you mean 'replay'"),
        ("max", "fast", "line 7: speed: 'fast' is not a number"),
        ("max", "0", "line 7: speed must be above 0"),
        ("pump-1", "a/b", "line 5: the machine name 'a/b'"),
        ("site: plant-a\n", "", "needs the key 'site'"),
        ("state_dir: state", "site: again", "line 2: the key 'site' is given twice"),
        ("mqtt://", "http://", "line 3: the broker's url"),
        ("    model", "\tmodel", "line 6: not valid YAML"),
        ("  - name", "    name", "line 5: machines must be a list"),
        ("model: bearing.wlm", "formerly: pump-1", "formerly: 'pump-1' is still in use"),
        ("mqtt: {", "local_mqtt: {", "with only one, put it under mqtt"),
        ("machines:", 'local_mqtt: {url: "mqtt://127.0.0.1"}\nmachines:', "name the same broker"),
        ("machines:", 'local_mqtt: {url: "mqtt://page", report_interval: 1h}\nmachines:', "belong under mqtt"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, SMALLEST.replace(old, new))


def test_nested_merges_are_refused_before_they_multiply(tmp_path):
    levels = [f"    - &a{n} {{<<: [{', '.join([f'*a{n - 1}'] * 9)}]}}" for n in range(1, 12)]
    lines = ["site: a", "state_dir: s", "mqtt:", "  <<:", '    - &a0 {url: "mqtt://127.0.0.1"}', *levels]
    (tmp_path / "gateway.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"line 4.*nested merges"):
        load_config(tmp_path / "gateway.yaml")


def test_a_legacy_code_page_never_garbles_a_name_in_silence(tmp_path, caplog):
    def load(name, encoding):
        text = f"site: a\nstate_dir: s\nmachines: [{{name: {name}, source: {{type: simulator}}}}]\n"
        (tmp_path / "gateway.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "gateway.yaml").machines[0].name

    assert load("Łożysko", "utf-16") == load("Łożysko", "utf-8-sig") == "Łożysko"
    assert not caplog.text
    assert load("Lüfter", "cp1252") == "Lüfter"
    assert f"{load('Łożysko', 'cp1250')!r} (line 3)" in caplog.text
    with pytest.raises(InputError, match=r"line 3.*save the file as UTF-8"):
        load("Шлифмашина", "cp1251")
