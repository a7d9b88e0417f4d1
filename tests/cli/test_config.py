import re
import tomllib

import pytest

from cardiostream.cli.config import Config, load_config, under_recorded
from cardiostream.stream.errors import InputError
from support.commands import ROOT


def load(tmp_path, text, encoding="utf-8", **flags):
    (tmp_path / "rig.toml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "rig.toml", **flags)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_win_over_a_file_in_any_marked_encoding(tmp_path, encoding):
    text = '[input]\r\nunit = "µV"\r\nrate = 250\r\n[run]\r\nheadless = true\r\nport = 1\r\n'
    config = load(tmp_path, text, encoding, rate=500.0, unit=None, headless=False, port=0)
    assert (config.input.unit, config.input.rate, config.run.headless, config.run.port) == (
        "µV",
        500,
        True,
        0,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[alternans]\nk_treshold = 4", "did you mean alternans.k_threshold"),
        ("duration = 4", "did you mean run.duration"),
        ("[maps]\nbin_px = 4", "maps.bin_px must be odd"),
        ("[rotors]\nmin_lifetime_ms = 'long'", "rotors.min_lifetime_ms must be a valid number"),
        ("[run]\nout = ''", "run.out must name a path"),
        (
            "[run]\nalert_on = ['fibrillation']",
            "run.alert_on must be one of .*rhythm_change.*not 'fibrillation'",
        ),
        ("[run]\nmute = 'period'", "run.mute must be one of"),
        ("[run]\nalert_on = 'delivery_failed'", "a type that can be delivered"),
        ("[run]\nalert_on = 'gap'\nmute = 'gap'", "run.mute must leave at least one"),
        ("version = 2", "version must be 1"),
        ("[run", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text)


def test_a_type_named_by_flag_is_no_longer_muted_by_the_file(tmp_path):
    run = load(tmp_path, "[run]\nMute = ['Gap', 'period_change']", alert_on=["period_change"]).run
    assert (run.alert_on, run.mute) == (("period_change",), ("gap",))


def test_a_recording_keeps_its_choice_of_alerts_unless_another_is_given(tmp_path):
    about = {"settings": load_config(None, alert_on=["gap"], on_alert="page me").as_record()}
    kept = under_recorded(load_config(None), about, tmp_path).run
    assert (kept.alert_on, kept.on_alert) == (("gap",), None)
    replaced = under_recorded(load_config(None, mute=["gap"]), about, tmp_path).run
    assert (replaced.alert_on, replaced.mute) == ((), ("gap",))


def test_the_manual_lists_every_setting_with_its_default(tmp_path):
    listing = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "settings.md").read_text("utf-8"), re.S)[1]
    assert load(tmp_path, listing) == Config()
    everything = tomllib.loads(re.sub(r"^# (\w+ = )", r"\1", listing, flags=re.M))
    for section, settings in Config().model_dump(exclude={"version"}).items():
        assert everything[section].keys() == settings.keys()
