import cutsolver


def test_info_doubts_wrong_units(cli, instances):
    mesh = instances / "mesh-50-1.json"
    plain = cli("info", mesh, "--json")
    assert (plain.json["nodes"], plain.json["links"], plain.err) == (50, 296, "")
    assert "no links at all" in cli("info", mesh, "--noise-dbm", 30).err
    assert "every pair of nodes is a link" in cli("info", mesh, "--noise-dbm", -200).err


def test_listed_links_need_no_threshold():
    network = cutsolver.Instance.from_link_gains([[9, 1], [1, 8]], rows="sender", power=1, noise=1)
    assert cutsolver.info(network)["warnings"] == []
