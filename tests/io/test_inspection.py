def test_info_doubts_wrong_units(cli, instances):
    mesh = instances / "mesh-50-1.json"
    plain = cli("info", mesh, "--json")
    assert (plain.json["nodes"], plain.json["links"], plain.err) == (50, 296, "")
    assert "no links at all" in cli("info", mesh, "--noise-dbm", 30).err
    assert "every pair of nodes is a link" in cli("info", mesh, "--noise-dbm", -200).err
