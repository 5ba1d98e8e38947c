import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_vepqc.io._csv_table import read_table

from remark_checks import warns

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        table = read_table(tmp_path / "a.csv")
        values = [table.numbers(k) for k in range(len(table.names))]
        return table.names, table.units, np.transpose(values)

    return read


@pytest.mark.parametrize("seed", range(150))
def test_any_way_of_saving_gives_the_same_numbers(read, seed):
    rng = np.random.default_rng(seed)

    def either(*choices):
        return choices[rng.integers(len(choices))]

    values = rng.normal(0, 50, (rng.integers(6, 60), rng.integers(2, 6))).round(3)
    values[rng.integers(len(values)), 1] = NAN
    names = ["Öz", "O1", "left eye", "P-4", "x"][: values.shape[1]]
    sep = either(",", ", ", ";", "\t", "|", "  ")
    mark = "." if "," in sep else either(".", ",")
    form, missing = either("{:.3f}", "{:g}", "{:.5e}", '"{}"'), either("n/a", "NaN")
    body = [
        sep.join(
            missing if np.isnan(v) else form.format(v).replace(".", mark) for v in row
        )
        for row in values
    ]
    body.insert(rng.integers(len(body)), either("", "# paused, 3; 4", sep * 2))
    header = either(
        [sep.join(f'"{name} (µV)"' for name in names)],
        [sep.join(f'"{name}"' for name in names), sep.join(["[µV]"] * len(names))],
    )
    title = either([], ["Visit 2", ""], ["2024"], ["% gain = 24", f"Age{sep}31"])
    end, extra = either("\n", "\r\n", "\r"), either("", sep)
    text = end.join(line + extra for line in title + header + body) + either(
        end, 3 * end
    )
    encoding = either(
        "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"
    )
    found, units, numbers = read(text, encoding)
    assert found == names and {unit.strip("[]") for unit in units} == {"µV"}
    assert_array_equal(numbers, values)


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        ("Oz\n1,5\n-2\n3,25\n", ["Oz"], [[1.5], [-2], [3.25]]),
        ("1,5\n2,6\n", ["", ""], [[1, 5], [2, 6]]),
        ("# t Oz\n0 1\n2 3\n", ["t", "Oz"], [[0, 1], [2, 3]]),
        ("time,60,15\n0,1,2\n3,4,5\n", ["time", "60", "15"], [[0, 1, 2], [3, 4, 5]]),
        ("0,1\n.5,2.5\n3.5,4.5\n", ["", ""], [[0.5, 2.5], [3.5, 4.5]]),
        (",Oz\n0,2.5\n1,4.5\n", ["", "Oz"], [[0, 2.5], [1, 4.5]]),
        (
            "a b\n1 5 6\n2 7 8\n3 9 0\n",
            ["", "a", "b"],
            [[1, 5, 6], [2, 7, 8], [3, 9, 0]],
        ),
        ('a,b\n"1,5","−2,25"\n', ["a", "b"], [[1.5, -2.25]]),
        ("a,b\n1,2\nn/a,n/a\n,\n3,4", ["a", "b"], [[1, 2], [NAN, NAN], [3, 4]]),
        ("a,b\n1,2\n3,4\n\0\0\0", ["a", "b"], [[1, 2], [3, 4]]),
    ],
)
def test_small_tables(read, text, names, values):
    found, _, numbers = read(text)
    assert found == names
    assert_array_equal(numbers, values)


@pytest.mark.parametrize(
    "last", ["3.25", "3.25,", "3.25,-", "3.25,1", "3.25,17.2", "End\n"]
)
def test_cut_off_last_line_is_dropped(read, last):
    with warns("last_line_dropped"):
        assert len(read("a,b\n" + "1.25,17.25\n" * 30 + last)[2]) == 30


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1.5;about 3", "Line 502 .* 'about 3' in column 'b'"),
        ("#DIV/0!;3", "Line 502 .* in column 'a'"),
        ("1.5;1,234", "Line 502 .* thousands"),
        ("1.5;2;3", "Line 502 .* more cells"),
        ("1.5;2;3;4;5", "line 502.* too many cells"),
        ("1.5;\0", "not text"),
    ],
)
def test_a_faulty_line_is_named(read, row, message):
    with pytest.raises(ValueError, match=message):
        read("a;b\n" + "1.5;2.5\n" * 500 + row + "\n1.5;2.5\n")
