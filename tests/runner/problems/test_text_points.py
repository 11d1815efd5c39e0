"""A file of points, however it was saved, gives the same points or a message with the cause."""

import io

import numpy as np
import pandas as pd
import pytest
from blrtag_experiments.problems.text_points import text_points
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

POINTS = [[0.5, -1.25], [1500.0, 0.125], [3.0, 2e-3]]


def read(text, size=3, chosen=None):
    return text_points(text if isinstance(text, bytes) else text.encode(), chosen, size)[0].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25\n1500,0.125\n3,2e-3",
        "y,x\n-1.25,0.5\n0.125,1500\n0.002,3",
        "0,500;-1,250\n1 500,000;0,125\n3,000;0,002",
        "0.5,\t-1.25,\r\n1500,\t.125,\r\n3.,\t+2E-3,\r\n,,\r\n",
        "  0.5   −1.25\r1.5D3\t0.125\r\r3 2d-3\r",
        "sep=;\nMesh 7; 3 nodes\n;\nx;y\nm;m\n0,5;-1,25\n1.500,0;0,125\n3;0,002\n",
        "0,5 -1,25\n1'500 0,125\n3 0,002\n",
        "0,5\t-1,25\n1\u00a0500\t0,125\n3\t0,002\n",
        '"x","y"\n"0,5","-1,25"\n"1500","0,125"\n"3","0,002"\n',
        'x,y\n0.5,-1.25\n"1,500.0",0.125\nx,y\n3,0.002\nEnd of file\n',
        "3\n# x y\n0.5 -1.25\n% 7 8\n1500 0.125\n3 0.002\n",
        "node,x (m),y (m),part\n4,0.5,-1.25,hull\n7,1500,0.125,\n9,3,0.002,left wing\n",
        '"V1" "V2"\n"1" 0.5 -1.25\n"2" 1500 0.125\n"3" 3 0.002\n',
        "Länge;Höhe\n0,5;-1,25\n1500;0,125\n3;0,002\n".encode("cp1252"),
        "0.5\t-1.25\n1500\t0.125\n3\t0.002\n".encode("utf-16"),
        "0.5,-1.25\n1500,0.125\n3,0.002\n".encode("utf-8-sig"),
    ],
)
def test_the_way_of_saving_does_not_change_the_points(text):
    assert read(text) == POINTS


@given(
    arrays(
        float,
        st.tuples(st.integers(4, 8), st.integers(1, 3)),
        elements=st.floats(-1e6, 1e6).filter(lambda x: x % 1),
    ),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (",", ",")]),
    st.booleans(),
    st.booleans(),
)
def test_what_pandas_and_numpy_write_is_read_exactly(points, marks, is_named, has_index):
    points[0, 0] = 0.0625  # No reader could tell the marks of 1,125 alone.
    table = pd.DataFrame(points, columns=list("xyz"[: points.shape[1]]) if is_named else None)
    text = table.to_csv(sep=marks[0], decimal=marks[1], index=has_index)
    assert read(text, len(points)) == points.tolist()
    np.savetxt(saved := io.StringIO(), points, delimiter=marks[0], header="mesh" * is_named)
    assert read(saved.getvalue(), len(points)) == points.tolist()


@pytest.mark.parametrize(
    "text, chosen, points",
    [
        ("x,y\n0,5\n1,25\n2,5", None, [[0, 5], [1, 25], [2, 5]]),
        ("x\n0,5\n1,25\n2,5", None, [[0.5], [1.25], [2.5]]),
        ("0,5\n1,05\n2,5", None, [[0.5], [1.05], [2.5]]),
        ("0,05\n1\n2,5", None, [[0.05], [1], [2.5]]),
        ("0,0\n0,1\n1,0", "1+2", [[0, 0], [0, 1], [1, 0]]),
        ("1 0.5\n2 0.7\n3 0.1", "2", [[0.5], [0.7], [0.1]]),
        ("x,y,mass\n0.5,1,9\n0.7,2,9\n0.1,3,8", "Y+x", [[1, 0.5], [2, 0.7], [3, 0.1]]),
    ],
)
def test_a_header_or_a_choice_of_columns_settles_a_doubt(text, chosen, points):
    assert read(text, chosen=chosen) == points


@pytest.mark.parametrize(
    "text, message",
    [
        ("0,5\n1,25\n2,5", "line 1: the commas in '0,5' may separate columns or start decimals"),
        ("x,y\n0,5,1,5\n1,25,2,5\n2,5,3,5", "line 2: the commas"),
        ("1,500;20\n950;30\n2,250;40", "line 1: '1,500' may have decimals or thousands"),
        ("950;20\n1.500;30\n2.250;40", "line 2: '1.500' may have decimals or thousands"),
        ("0,5;1\n0.5;2\n1;3", "line 2: '0.5' has a decimal point, but line 1: '0,5'"),
        ("1 0.5\n2 0.7\n3 0.1", "column 1 may number the rows.*:2 or :1\\+2"),
        ("id,x\n2,0.5\n1,0.7\n3,0.1", "not in order"),
        ("x,y,mass\n0.5,1,9\n0.7,2,9\n0.1,3,8", "'mass'.*:1\\+2"),
        ("0.5,1.5\n0.7,\n0.1,3.5", "line 2: '0.7,'"),
        ("0.5,1.5\n0.7,2.5\n0.1,3.5\nsum,7.5", "line 4: 'sum,7.5'"),
        ("0.5,1.5\n0.7,NaN\n0.1,3.5", "line 2: 'NaN' is not a finite"),
        ("0.5,1.5 m\n0.7,2.5 m\n0.1,3.5 m", "line 1: .* is not a number"),
        ("x,y\n0.5,1.5\n0.7,2.5", "2 points, on lines 2 to 3, but the matrix has 3 rows"),
        ("x,y\n#N/A,1.5\n0.7,2.5\n0.1,3.5", "^line 2: column 1 has '#N/A'"),
        ("0.5,l.5\n0.7,2.5\n0.1,3.5", "^line 1: column 2 has 'l.5'"),
        ("x;y\n0,5;\n0,7;2,5\n0,1;3,5", "^line 2: column 2 is empty"),
        ("0.5m\n0.7\n0.1", "^line 1: column 1 has '0.5m'"),
        ("0.5,1.5\nnone\n0.1,3.5", "^it has 2 points.*line 2: 'none'"),
        ("x,y\n0,700\n,0\n700,1400", "line 3: ',0'"),
        ("x,y\n0.5,\n0.7,\n0.1,", "'y'. has no numbers"),
        ("\n\n", "empty"),
        ("PK\x03\x04\0\0", "not plain text"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_line(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
