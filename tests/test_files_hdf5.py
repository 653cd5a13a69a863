"""HDF5 datasets whose values are elsewhere, packed or missing are read rightly or refused, never read as others."""

import h5py
import numpy as np
import pytest

from cslib.files import FileError, read_problem

A = np.array([[1.5, 0, 0.5], [0.125, 3.5, -1.0], [2, 1, 4], [0, -1, 3]])
Y, WEIGHTS = np.array([0.5, -2.0, 1.25, 3]), np.array([1.0, 2, 3, 4])


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with h5py.File("raw.h5", "w") as raw:
        raw["y"] = Y
    with h5py.File("p.h5", "w") as file:
        file["A"] = A
        yield file


def read(file, **options):
    file.close()
    return read_problem("p.h5", **options)[1]


def virtual(file, name):
    layout = h5py.VirtualLayout(Y.shape, float)
    layout[:] = h5py.VirtualSource("raw.h5", "y", Y.shape)
    file.create_virtual_dataset(name, layout)


def through_a_soft_link(file, name):
    file.update({"#other": h5py.ExternalLink("raw.h5", "/"), name: h5py.SoftLink("/#other/y")})


ELSEWHERE = {
    "a virtual dataset": virtual,
    "a link to /y in raw.h5": lambda file, name: file.update({name: h5py.ExternalLink("raw.h5", "/y")}),
    "a link to / in raw.h5": through_a_soft_link,
    "raw data in y.bin": lambda file, name: file.create_dataset(name, data=Y, external="y.bin"),
}


@pytest.mark.parametrize("name", ["y", "b", "Y", "readings", "run/y"])
@pytest.mark.parametrize("cause", ELSEWHERE)
def test_values_in_another_file_are_named_and_nothing_takes_their_place(file, cause, name):
    file["weights"] = WEIGHTS
    ELSEWHERE[cause](file, name)
    with pytest.raises(FileError, match=cause):
        read(file)
    assert np.array_equal(read(file, y_name="weights"), WEIGHTS)


@pytest.mark.parametrize("name", ["y", "u", "B"])
@pytest.mark.parametrize("path", ["/nowhere", "/A/below", "loop"])
def test_a_link_to_nothing_is_named(file, name, path):
    file.update({"weights": WEIGHTS, name: h5py.SoftLink(path), "loop": h5py.SoftLink("loop")})
    with pytest.raises(FileError, match=rf"{name} \(a link to nothing\)"):
        read(file)


def test_a_link_to_nothing_is_noted_beside_a_choice_by_shape(file):
    file.update({"weights": WEIGHTS, "readings": h5py.SoftLink("/nowhere")})
    read(file, note=(notes := []).append)
    assert "rather than readings (a link to nothing)" in notes[0]


@pytest.mark.parametrize(
    "members",
    [
        {"y": h5py.SoftLink("/raw/readings"), "weights": WEIGHTS},
        {"y": h5py.SoftLink("./latest/readings"), "latest": h5py.SoftLink("raw"), "weights": WEIGHTS},
        {"latest": h5py.SoftLink("raw"), "matrix": h5py.SoftLink("A")},
    ],
)
def test_a_soft_link_is_followed_and_is_no_rival_of_what_it_leads_to(file, members):
    file.update({"raw/readings": Y} | members)
    assert np.array_equal(read(file, note=pytest.fail), Y)


@pytest.mark.parametrize(
    ("stored", "attributes", "values"),
    [
        (np.int16([1, 2, 3, 30000]), {"scale_factor": 0.5}, [0.5, 1, 1.5, 15000]),
        (np.int16([1, 2, 3, 30000]), {"scale_factor": np.int16([2]), "add_offset": [0.5]}, [2.5, 4.5, 6.5, 60000.5]),
        (np.float32([1, 2, 3, 4]), {"add_offset": -1, "_FillValue": np.nan}, [0, 1, 2, 3]),
        (np.int8([1, 2, -1, -128]), {"_Unsigned": "true", "scale_factor": 2}, [2, 4, 510, 256]),
        (np.array([1, 2, 3, -1], ">i2"), {"_Unsigned": np.bytes_("True")}, [1, 2, 3, 65535]),
        (np.uint8([1, 2, 3, 255]), {"_Unsigned": "false"}, [1, 2, 3, -1]),
        (np.int16([1, 2, 3, 0]), {"missing_value": 1e20}, [1, 2, 3, 0]),
        (np.int16([1, 2, 3, 4]), {"_FillValue": 8, "scale_factor": 2}, [2, 4, 6, 8]),
    ],
)
def test_packed_values_are_unpacked(file, stored, attributes, values):
    file.create_dataset("y", data=stored).attrs.update(attributes)
    assert read(file).tolist() == values


@pytest.mark.parametrize(
    ("stored", "attributes", "message"),
    [
        (np.int16([1, 2, -999, 4]), {"_FillValue": np.int16([-999]), "scale_factor": 2}, r"y\[2\] is missing"),
        (np.float32([1, 1e20, 3, 4]), {"missing_value": [-1, 1e20]}, r"y\[1\] is missing: it holds the missing_value"),
        (np.int8([1, 2, 3, -1]), {"_Unsigned": "true", "_FillValue": np.uint8(255)}, r"y\[3\] is missing"),
        (Y, {"scale_factor": [1, 2]}, "scale_factor of /y is not one number"),
    ],
)
def test_missing_values_are_located(file, stored, attributes, message):
    file.create_dataset("y", data=stored).attrs.update(attributes)
    with pytest.raises(FileError, match=message):
        read(file)


@pytest.mark.parametrize("chunks", [None, (2,)])
def test_a_dataset_that_was_never_written_is_refused(file, chunks):
    file.create_dataset("y", (4,), float, chunks=chunks)
    with pytest.raises(FileError, match="never written"):
        read(file)


def test_a_dataset_that_was_partly_written_is_noted(file):
    file.create_dataset("y", (4,), float, chunks=(2,))[:2] = 1
    assert read(file, note=(notes := []).append).tolist() == [1, 1, 0, 0] and "never written" in notes[0]


def test_the_fill_of_netcdf_is_no_measurement(file):
    file.create_dataset("y", (4,), "f4", fillvalue=9.96921e36)[:3] = 1
    with pytest.raises(FileError, match=r"y\[3\] is missing"):
        read(file)


@pytest.mark.parametrize("size", [512, 1024, 2**16])
def test_a_user_block_is_skipped(tmp_path, size):
    with h5py.File(tmp_path / "p.h5", "w", userblock_size=size) as file:
        file.update({"A": A, "y": Y})
    with open(tmp_path / "p.h5", "r+b") as file:
        file.write(b"1,2\n3,4\n")
    assert np.array_equal(read_problem(tmp_path / "p.h5")[0], A)


def test_a_name_that_is_not_utf_8_neither_blocks_the_file_nor_hides_its_array(file):
    file.create_group(b"Me\xdfung")[b"Gr\xf6\xdfe"] = Y
    assert np.array_equal(read(file), Y)
