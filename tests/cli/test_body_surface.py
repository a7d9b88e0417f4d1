"""The body surface of `sphere`, from saved files and over sockets."""

import numpy as np

from support.commands import cardiostream, events, monitor, summary, table


def test_a_saved_sphere_gives_the_same_rotor_offline_and_live(tmp_path):
    cardiostream("simulate", "sphere", "--duration", 3, "--save", tmp_path / "torso.hea")
    geometry = ("--mesh", tmp_path / "torso.mesh.vtk", "--transfer", tmp_path / "torso.transfer.npy")
    offline, live = tmp_path / "offline", tmp_path / "live"
    cardiostream("analyze", tmp_path / "torso.hea", *geometry, "--out", offline)
    with monitor("--headless", "--until-end", "--out", live, *geometry) as running:
        cardiostream("replay", tmp_path / "torso.hea", "--speed", "max", "--feed", running.feed)
        running.finish()

    rows = table(offline / "torso" / "singularities.csv")
    assert rows == table(live / "torso" / "singularities.csv")
    assert [event["type"] for event in events(live) if event["alert"]] == ["rotor_onset"]
    found = [[float(row[f"{axis}_mm"]) for axis in "xyz"] for row in rows if row["charge"] == "1"]
    with np.load(tmp_path / "torso.truth.npz") as truth:
        assert np.linalg.norm(np.mean(found, axis=0) - truth["cores_mm"][:, 0].mean(axis=0)) < 8
    feed = summary(live)["feeds"]["torso"]
    assert feed["inverse_weight_from"] == "l-curve"
    assert list(feed["ps_region_share"]) == [f"region_{n}" for n in range(1, 5)]
