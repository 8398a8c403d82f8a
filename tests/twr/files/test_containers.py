"""NumPy, MATLAB, Excel and JSON files."""

import io
import os
import re
import shlex
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

import twr
from cases import SHARED, each_case, needs_shared
from twr.files import load_snapshots

H = np.random.default_rng(5).standard_normal((7, 2, 2)).view(complex)[..., 0].T
G = np.abs(H) ** 2


def assert_gains(channel, expected=G):
    np.testing.assert_allclose([channel.up1, channel.up2], expected, rtol=1e-14)


def cell(*items):
    array = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        array[0, index] = item
    return array


def save_v73(name, variables):
    """Lay a file out as MATLAB does: a 512-byte header, then HDF5 with transposed arrays."""

    def put(group, key, value):
        if isinstance(value, dict):
            item, kind = group.create_group(key), "struct"
            for field in value:
                put(item, field, value[field])
        else:
            data, kind = np.atleast_2d(value).T, "double"
            if data.dtype == object:
                hidden = group.file.require_group("#refs#")
                refs = [[put(hidden, str(len(hidden)), part).ref for part in row] for row in data]
                data, kind = np.array(refs, h5py.ref_dtype), "cell"
            elif data.dtype == complex:
                data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
            item = group.create_dataset(key, data=data)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            put(file, key, value)
    with open(name, "r+b") as stream:
        stream.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM")  # Early releases say 7.0.


def save_compressed(name, variables):
    savemat(name, variables, do_compression=True)


def save_book(sheets, name="gains.xlsx"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


MATLAB = {
    "rows": ({"up1": G[0], "UP2": G[1], "N": 7}, {}),
    "a row and a column": ({"h1": H[0][:, None], "h2": H[1][None]}, {}),
    "parts": ({"g1_re": H[0].real, "g1_im": H[0].imag, "g2": H[1]}, {}),
    "struct": ({"run": {"ch": {"g1": G[0], "g2": G[1]}}}, {}),
    "matrix": ({"H": H, "N": 7}, {}),
    "tall matrix": ({"H": H.T}, {}),
    "slices": ({"H": H, "x": G}, {"up1": "H[0]", "up2": "H(2,:)"}),
    "cells": ({"c": cell(H[0], {"a": H.T})}, {"up1": "c{1}", "up2": "c[0,1].a[:,1]"}),
    "three axes": ({"H": np.stack([0 * H, H], 2)}, {"up1": "H(1,:,2)", "up2": "H[-1,:,1]"}),
}


@pytest.mark.parametrize("write", [savemat, save_compressed, save_v73])
@pytest.mark.parametrize(("variables", "options"), MATLAB.values(), ids=MATLAB)
def test_matlab(save, write, variables, options):
    write("gains.mat", variables)
    assert_gains(twr.load("gains.mat", **options))


def test_struct_arrays_and_sparse_vectors(save):
    users = np.array([[(H[0],), (H[1],)]], [("h", object)])
    savemat("gains.mat", {"user": users, "s": csc_matrix(G[1]), "title": "text"})
    assert_gains(twr.load("gains.mat", up1="user(1).h", up2="user[1].h"))
    assert_gains(twr.load("gains.mat", up1="user(1).h", up2="s"))


def test_struct_array_of_version_73(save):
    save_v73("gains.mat", {"user": {"h": cell(H[0], H[1])}})
    with h5py.File("gains.mat", "r+") as file:
        del file["user/h"].attrs["MATLAB_class"]
    assert_gains(twr.load("gains.mat", up1="user(1).h", up2="user(2).h"))


@pytest.mark.parametrize(
    "array",
    [G, G.T, np.asfortranarray(H), H.astype(">c16"), np.rec.fromarrays(G[::-1], names="g2,g1")],
)
def test_npy(save, array):
    np.save("gains.npy", array)
    assert_gains(twr.load("gains.npy"))


def test_npz(save):
    np.savez_compressed("named.npz", G2=G[1], g1=H[0], frequency=np.arange(7), note="text")
    np.savez("plain.npz", *G)
    np.savez("small.npz", up1=np.int8([100]), up2=np.float16([1000]))
    assert_gains(twr.load("named.npz"))
    assert_gains(twr.load("plain.npz"))
    assert_gains(twr.load("small.npz", units="amplitude"), [[1e4], [1e6]])


def test_a_shape_that_reads_both_ways_is_refused(save):
    np.save("gains.npy", G[:, :4])
    with pytest.raises(ValueError, match=r"array \(2x4\).*--up1 'array\[0,:\]'"):
        twr.load("gains.npy")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("snr_db", [10, (20, 5)])
def test_a_snapshot_is_the_same_alone_and_among_all(save, order, snr_db):
    np.save("csi.npy", np.asarray(np.random.default_rng(0).random((3, 2, 300)), order=order))
    for index, channel in enumerate(load_snapshots("csi.npy", snr_db)):
        alone = twr.load("csi.npy", snapshot=index, snr_db=snr_db)
        np.testing.assert_array_equal([channel.up1, channel.up2], [alone.up1, alone.up2])


def test_a_bad_snapshot_is_named(save):
    h = np.stack([G, G, 0 * G])
    np.savez("csi.npz", h=h)
    with pytest.raises(ValueError, match="all zero in snapshot 2"):
        load_snapshots("csi.npz", 10)
    h[1, 1, 4] = np.nan
    np.savez("csi.npz", h=h)
    with pytest.raises(ValueError, match=r"h\[1,1,:\], element 5 of 7: the value is missing"):
        load_snapshots("csi.npz")


def test_links_that_are_matrices_may_be_meant_by_columns(save):
    savemat("runs.mat", {"up1": G.T, "up2": G.T})
    with pytest.raises(ValueError, match=r"columns, use --up1 'up1\[:,0\]' --up2 'up2\[:,0\]'"):
        twr.load("runs.mat")


def test_snapshots(save):
    h = np.stack([H, 3 * H[::-1], H])
    np.savez("csi.npz", h=h)
    snapshots = load_snapshots("csi.npz", snr_db=10)
    assert len(snapshots) == 3
    assert_gains(snapshots[1], 10 * G[::-1] / G.mean())
    assert_gains(twr.load("csi.npz", snapshot=2))
    assert_gains(load_snapshots("csi.npz", up1="h[:,1]", up2="h[:,0]")[1], 9 * G)
    assert len(load_snapshots(save("1,2\n"))) == 1
    with pytest.raises(ValueError, match=r"h \(3x2x7\).*--snapshot"):
        twr.load("csi.npz")
    with pytest.raises(ValueError, match="no snapshot 3"):
        twr.load("csi.npz", snapshot=3)


def test_pickles_are_never_loaded(save):
    class Marker:
        def __reduce__(self):
            return os.mkdir, ("unpickled",)

    np.savez("gains.npz", up1=np.array([Marker()]), up2=[1.0])
    with pytest.raises(ValueError, match="pickled"):
        twr.load("gains.npz")
    assert not Path("unpickled").exists()


def test_workbook(save):
    rows = [[None, k, str(H[0, k]), G[1, k]] for k in range(7)]
    table = [["Run 4"], [], [None, "index", "up1", "up2"], *rows[:3], [], *rows[3:]]
    assert_gains(twr.load(save_book({"Notes": [["measured"]], "Empty": [], "Data": table})))


def test_notes_beside_a_table_on_a_sheet(save):
    rows = [["up1", "up2"], [1, 2, None, "odd"], [3, 4], [None, None, None, "power", 5]]
    assert_gains(twr.load(save_book({"S": rows})), [[1, 3], [2, 4]])


def test_workbook_with_two_tables(save):
    name = save_book({"Run 1": [["g1", "g2"], [1, 2]], "b": [["g1", "g2"], [3.125, "4,5"]]})
    with pytest.raises(ValueError, match=r'several places.*"Run 1"\.g1'):
        twr.load(name)
    assert_gains(twr.load(name, up1='"Run 1".g2', up2="b.g1"), [[2], [3.125]])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([1], r"row 3, column 2 \(up2\): the value is missing"),
        ([True, 1], "row 3, column 1.*not a number"),
        ([1, 2, 3], "row 3, column 3"),
        (["=A2", "=B2"], "row 3, column 1.*formula with no saved value"),
    ],
)
def test_bad_workbook_cell(save, row, cause):
    with pytest.raises(ValueError, match=f"gains.xlsx: sheet 'S', {cause}"):
        twr.load(save_book({"S": [["up1", "up2"], [1, 2], row, [5, 6]]}))


def test_saved_formula_values_and_a_false_sheet_size(save):
    source = save_book({"S": [["up1", "up2"], [1, 2], ["=3*A2", 4]]}, "source.xlsx")
    with zipfile.ZipFile(source) as old, zipfile.ZipFile("gains.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>3</v>", old.read(name))
            new.writestr(name, text.replace(b"A1:B3", b"A1:B2"))
    assert_gains(twr.load("gains.xlsx"), [[1, 3], [2, 4]])


@pytest.mark.parametrize("value", ["null", "true", '"3"'])
def test_json_holds_only_numbers(save, value):
    with pytest.raises(ValueError, match="up2, element 2"):
        twr.load(save(f'{{"up1": [1, 2], "up2": [3, {value}]}}', "gains.json"))


WRITERS = {
    "a.npy": lambda name: np.save(name, G),
    "a.npz": lambda name: np.savez_compressed(name, up1=G[0], up2=G[1]),
    "a.mat": lambda name: savemat(name, {"s": {"up1": G[0], "up2": H[1]}}),
    "b.mat": lambda name: save_compressed(name, {"up1": G[0], "up2": H[1]}),
    "c.mat": lambda name: save_v73(name, {"up1": G[0], "up2": H[1]}),
    "a.xlsx": lambda name: save_book({"S": G.T.tolist()}, name),
}


@pytest.mark.parametrize("name", WRITERS)
def test_truncated_and_misnamed_files(save, name):
    WRITERS[name](name)
    assert_gains(twr.load(name))
    whole = Path(name).read_bytes()
    for content in (b"", b"up1,up2\n1,2\n", whole[:9], whole[: len(whole) // 2], whole[:-9]):
        with pytest.raises(ValueError, match=f"^{name}: .*(empty|truncated)"):
            twr.load(save(content, name))
    with pytest.raises(ValueError, match=r"ends in \.csv, but it is an? "):
        twr.load(save(whole, "wrong.csv"))


def test_damaged_mat_tags_do_not_reach_scipy(save):
    savemat("a.mat", {"s": {"up1": G[0], "up2": H[1], "c": cell("text", G)}})
    whole = Path("a.mat").read_bytes()
    errors = []
    for at in range(128, len(whole), 4):
        try:
            twr.load(save(whole[:at] + b"\x63" + whole[at + 1 :], "b.mat"))
        except ValueError as error:
            errors.append(str(error))
    assert len(errors) > 40
    assert all(text.startswith("b.mat: ") for text in errors)


def test_a_damaged_number_type_in_version_73_is_refused(save):
    save_v73("a.mat", {"up1": H[0], "up2": H[1]})
    double = bytes([52, 11, 0, 52, 0xFF, 3])  # Exponent, mantissa and bias of a double.
    damaged = Path("a.mat").read_bytes().replace(double, double[:-1] + b"\x0e", 1)
    with pytest.raises(ValueError, match="damaged"):
        twr.load(save(damaged, "b.mat"))


def npy_header(shape):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


@pytest.mark.parametrize("shape", [(2**24 + 1, 2), (2**40, 2), (2**20, 2, 2**20)])
def test_declared_size_of_an_array_is_refused(save, shape):
    with zipfile.ZipFile("big.npz", "w") as archive:
        archive.writestr("h.npy", npy_header(shape))
    with h5py.File("big.mat", "w") as file:
        file.create_dataset("h", shape[::-1], float, chunks=True)
    for name in (save(npy_header(shape), "big.npy"), "big.npz", "big.mat"):
        with pytest.raises(ValueError, match="the limit is"):
            twr.load(name, snapshot=0)


def test_declared_size_of_a_compressed_variable_is_refused(save):
    savemat("a.mat", {"s": {"up1": G[0], "up2": G[1]}})
    whole = Path("a.mat").read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + whole[136:])
    with pytest.raises(ValueError, match="the limit is"):
        twr.load(save(whole[:128] + struct.pack("<II", 15, len(packed)) + packed, "big.mat"))


def test_links_to_other_files_are_not_followed(save):
    save_v73("other.mat", {"x": G[0]})
    save_v73("gains.mat", {"up1": G[0]})
    with h5py.File("gains.mat", "r+") as file:
        file["up2"] = h5py.ExternalLink("other.mat", "x")
    with pytest.raises(ValueError, match="not followed"):
        twr.load("gains.mat")


@needs_shared
@pytest.mark.parametrize(
    "path",
    sorted([*SHARED.glob("matlab/*.mat"), *SHARED.glob("channels/*.npz")]),
    ids=os.path.basename,
)
def test_the_advice_for_a_real_file_works(path):
    with pytest.raises(ValueError, match=r"It holds \w+.* \(\d+x\d") as caught:
        twr.load(path)
    words = shlex.split(re.search("--up1 .*", str(caught.value))[0])
    options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    assert options.get("units") == ("amplitude" if "siso" in path.name else None)
    assert twr.load(path, **options).n >= 8


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("channels/*.npz")), ids=os.path.basename)
def test_no_measured_channel_is_taken_for_something_else(save, path):
    for h in np.load(path)["h"][:10, :2]:
        for values, units in ((h, None), (abs(h).round(2), "amplitude")):
            np.save("h.npy", values)
            assert_gains(twr.load("h.npy", units=units), np.abs(values.astype(complex)) ** 2)


@each_case("measured")
def test_measured_snapshots_convert_as_the_cases_do(case):
    path, expected = SHARED / "channels" / case["file"], case["channel"]
    one = twr.load(path, snapshot=case["snapshot"], snr_db=case["snr_db"])
    for channel in (one, load_snapshots(path, snr_db=case["snr_db"])[case["snapshot"]]):
        assert_gains(channel, [expected.up1, expected.up2])
