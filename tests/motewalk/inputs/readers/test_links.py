import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.links import read_links

K7 = '{"node_count": 3}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


@pytest.mark.parametrize(
    "text",
    [
        " 1 2 0.5\n 2 1 0.25\n",
        "1 2 0,5\n2 1 0,25\n",
        "PRR,To node,From node,rssi\n0.5,2,1,-70\n0.25,1,2,-80\n",
        "src_id,dst_id,pdr (%)\n1,2,50\n2,1,25\n",
        "tx,rx,delivery\n1,2,50%\n2,1,25 %\n",
        "node_a,node_b,pdr\n1,2,.5\n2,1,.25\n",
        "source,target,weight\n1,2,.5\n2,1,.25\n",
        "src,dst,sent,received\n1,2,200,100\n2,1,200,50\n",
        "src,dst,sent,lost\n1,2,200,100\n2,1,200,150\n",
        "src,dst,P(loss)\n1,2,0.5\n2,1,0.75\n",
        "a,b,Packet loss (%)\n1,2,50\n2,1,75\n",
        "src,dst,weight,PER\n1,2,1,0.5\n2,1,1,0.75\n",
        "src,dst,ratio [dropped]\n1,2,0.5\n2,1,0.75\n",
        "src,dst,loss,pdr\n1,2,0.5,0.5\n2,1,0.75,0.25\n",
        "loss,1,2\n1,,0.5\n2,0.75,0\n",
        ",1,2\n1,,0.5\n2,0.25,1\n",
        "from/to,1,2\n2,0.25,-\n1,-,0.5\n",
        "time,src,dst,pdr\n0,1,2,0.25\n1,1,2,0.75\n0,2,1,0.25\n",
        K7 + "2020-01-01,1,2,11,-70,1,9\n2020-01-01,1,2,12,,0,9\n2020-01-01,2,1,11,-70,0.25,9\n",
    ],
)
def test_each_direction_has_its_own_ratio(saved, text):
    assert read_links(saved(text), []).delivery == {("1", "2"): 0.5, ("2", "1"): 0.25}


@pytest.mark.parametrize(
    "text",
    [
        "gain\t1\t2\t-61.00\ngain\t2\t1\t-99.50\nnoise\t1\t-105.00\t4.00\n",
        "noise;1;-105,0;4\r\ngain;1;2;-61,0\r\ngain;2;1;-99,5\r\n",
        "1  2 -61.0\n\n2  1 -99.5\n",
        "sender,receiver,gain_db\n1,2,-61\n2,1,-99.5\n",
        "Gain (dB),to,from\n-61 dB,2,1\n-99.5,1,2\n",
        "tx,rx,pathLoss\n1,2,61\n2,1,99.5\n",
        "tx,rx,loss (dB)\n1,2,61\n2,1,99.5\n",
        "time,src,dst,gain\n0,1,2,-60\n1,1,2,-62\n0,2,1,-99.5\n",
        ",1,2\n1,0,-61\n2,-99.5,0\n",
    ],
)
def test_each_direction_has_its_own_gain(saved, text):
    measured = read_links(saved(text), [])
    assert measured.gain_db == {("1", "2"): -61, ("2", "1"): -99.5} and not measured.rated


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("src,dst,pdr,remark\n1,2,1,a\n2,1,1,b\n", ""),
        ("src,dst,P(success)\n1,2,1\n2,1,1\n", ""),
        ("src,dst,p\n1,2,1\n2,1,1\n", "'p' was read as the share of frames that arrive"),
        ("src,dst,pdr,mean_rssi,LQI\n1,2,1,-70,99\n2,1,1,-70,99\n", "not read: 'LQI'"),
        ("gain 1 2 -60\ngain 2 1 -60\nnoise 1 -105 4\n", "noise lines are not read"),
        ("src,dst,p,error\n1,2,1,0\n2,1,1,0\n", "'p' was read as"),
        ("src,dst,p,loss\n1,2,1,0\n2,1,1,0\n", "not read: 'p', since 'loss' is a loss"),
        ("src,dst,pdr (%)\n1,2,1\n2,1,0.9\n", "no link delivers over 1%"),
        ("1 2 -60\n2 1 -60\n", "read as gains"),
    ],
)
def test_a_doubt_and_what_is_not_used_are_told(saved, text, told):
    warnings = []
    read_links(saved(text), warnings)
    assert told in "".join(warnings) and bool(told) == bool(warnings)


def test_a_trace_without_zeros_has_left_out_the_rounds_in_which_nothing_arrived(saved):
    rows = ["a,b,11", "a,b,12", "a,c,11", "b,a,11"]
    measured = read_links(saved(K7 + "".join(f"2020-01-01,{row},-70,0.8,100\n" for row in rows)), [])
    assert measured.delivery == {("a", "b"): 0.8, ("a", "c"): 0.4, ("b", "a"): 0.8}


def test_rows_that_give_no_link_are_counted_by_their_cause(saved):
    warnings = []
    text = "1 0 0.7\n1 1 0\n1 2 0.5\n2 0 0.1\n2 1 0.5\n0 2\n"
    assert read_links(saved(text), warnings, KnownIds("12")).ids == ("1", "2")
    assert warnings == [
        "input.csv: passed over 2 rows about nodes with no position: '0' (the first is line 1)",
        "input.csv: passed over 1 row from a node to itself (line 2)",
        "input.csv: passed over 1 row with no delivery ratio (line 6)",
    ]


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("7", "7"),
        ("007", "007"),
        ("MOTE_7", "7"),
        ("node08", "8"),
        ("8.0", "8"),
        ("hut", "Hut"),
        ("08", None),
    ],
)
def test_a_label_finds_its_node(label, name):
    assert KnownIds(["7", "007", "8", "Hut"]).find(label) == name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 0.5\n2 1 1.2\n", "line 2: the delivery ratio is '1.2', outside 0 to 1"),
        ("1 2 -0.5\n2 1 1\n", "line 1: the delivery ratio is '-0.5'"),
        ("src,dst,pdr\n1,2,good\n", "line 2: the delivery ratio is 'good'"),
        ("1 2 0.5\n2 1 1\n1 2 0.6\n", "line 3: the link from '1' to '2' is given twice, first on line 1"),
        ("src,dst,rssi\n1,2,-70\n", "line 1: needs the columns sender, receiver and pdr"),
        ("src,dst,sent,received\n1,2,5,6\n", "line 2: 6 packets cannot arrive of 5"),
        ("src,dst,loss\n1,2,70\n", r"line 2: .*Give 'loss' its unit: loss \(%\) or loss \(dB\)"),
        ("src,dst,gain_db\n1,2,70\n", "line 2: .*a gain is at most 0 dB"),
        ("gain 1 2 -60\ngian 2 1 -60\n", "line 2: starts with 'gian'"),
        ("<simconf/>", "not a Cooja simulation whose radio medium has edges"),
        ("1 2 0.5\n", "no link in both directions"),
        ("1 2 0\n2 1 0\n", "no link with a delivery ratio above 0"),
        ("a b 0.5\nb a 0.5\n", "'a', 'b', have no positions"),
    ],
)
def test_what_is_wrong_is_named_with_its_line(saved, text, cause):
    with pytest.raises(InputError, match=f"input.csv.*{cause}"):
        read_links(saved(text), [], KnownIds("12"))


def test_old_cooja_edges_name_their_motes_with_their_type(saved):
    edge = "<edge><src>Sky {}</src><dest>Sky {}</dest><ratio>{}</ratio></edge>"
    medium = f"<radiomedium>{edge.format(1, 12, 0.5)}{edge.format(12, 1, 0.25)}</radiomedium>"
    links = read_links(
        saved(f"<simconf><simulation>{medium}</simulation></simconf>"), [], KnownIds(["1", "12"])
    )
    assert links.delivery == {("1", "12"): 0.5, ("12", "1"): 0.25}
