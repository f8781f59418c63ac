"""Names from files are at most 200 characters long, and have no control characters."""

import json

import pytest

import pncsim


def graph(node):
    links = [{"source": "ap0", "target": "cpu"}, {"source": "cpu", "target": node["id"]}]
    return json.dumps({"nodes": [{"id": "ap0"}, {"id": "cpu"}, node], "links": links})


def points(name):
    point = {"type": "Point", "coordinates": [1, 52]}
    feature = {"type": "Feature", "geometry": point, "properties": {"name": name}}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


FILES = {  # the key, the file's text for a name, and where the error places it
    "AP": ("aps.file", 'name,x,y\na,0,0\n"{}",9,9\n'.format, "f.txt:3"),
    "MT": ("mts.file", 'name,x,y\na,0,0\n"{}",9,9\n'.format, "f.txt:3"),
    "map": ("aps.file", points, "f.txt: "),
    "gains' row": ("radio.gains.file", 'mt,ap0,ap1\n"{}",-80,-90\n'.format, "f.txt:2"),
    "gains' column": ("radio.gains.file", 'mt,ap0,"{}"\nm,-80,-90\n'.format, "f.txt:1"),
    "long gains": ("radio.gains.file", 'mt,ap,gain\nm,"{}",-80\n'.format, "f.txt:2"),
    "edge": ("backhaul.topology.file", 'source,target\nap0,cpu\ncpu,"{}"\n'.format, "f.txt:3"),
    "node id": ("backhaul.topology.file", lambda name: graph({"id": name, "label": "a"}), "f.txt"),
    "node label": (
        "backhaul.topology.file",
        lambda name: graph({"id": "n", "label": name}),
        "f.txt: node n",
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_name_past_the_limits_is_refused_with_its_place(load, tmp_path, kind):
    key, text, place = FILES[kind]

    def loaded(name):
        (tmp_path / "f.txt").write_text(text(name), encoding="utf-8")
        content = {"aps": {"count": 1}} if key.startswith("backhaul") else {"seed": 1}
        return load(content, {key: "f.txt"})

    loaded("é\N{ZERO WIDTH NON-JOINER}" + "n" * 198)
    with pytest.raises(pncsim.InputError, match=f"{place}.*201 characters, past the limit of 200"):
        loaded("n" * 201)
    with pytest.raises(pncsim.InputError, match=rf"{place}.*the control character '\\x1b'"):
        loaded("a\x1b[2Jb")
    with pytest.raises(pncsim.InputError, match=r"f\.txt.*the control character '\\n'"):
        loaded("a\nb")
