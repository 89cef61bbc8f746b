"""Files that real Octave writes."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from channel_models.readers import limits, read_channels, read_covariances
from channel_models.readers.containers import octave_text
from tests.channel_models.readers.files import (
    as_matlab,
    cell,
    gaussian,
    links,
    narrowband,
    needs_octave,
    refusal,
    run_octave,
    save_v6,
)

pytestmark = needs_octave

H, WIDE = gaussian(30, 6), gaussian(7, 3, 6)
LINKS = links(paths=(3, 1, 5, 4, 2, 2, 2, 3, 3, 3, 4, 7))
FORMATS = ["-v6", "-v7", "-text", "-hdf5", "-float-hdf5", "-zip"]
SCRIPT = r"""
load input.mat
c = struct('coeff', coeff, 'delay', delay, 'name', 'link', 'par', struct('pg_parset', -90));
run.out.G = H.'; run.label = "a\n# name: x"; run.none = []; run.range = 1:4;
run.mask = [true false];
R = cat(3, H' * H, 2 * H' * H); D = diag([1 2 3]); grid = reshape(num2cell(H, 2), 15, 2);
for format = {%s}
  save(format{1}, ['plain' format{1}], 'H');
  save(format{1}, ['all' format{1}], 'c', 'run', 'wide', 'R', 'D', 'grid');
end
scale = 2; f = @(x) scale * x; S = single(H); thin = speye(3); counts = int16([1 2; 3 4]);
save -text clutter f thin counts S
try, save -hdf5 unfinished S, end
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave")
    coefficients = cell(list(map(as_matlab, LINKS[0])))
    save_v6(folder / "input.mat", H=H, wide=WIDE, coeff=coefficients, delay=cell(LINKS[1]))
    run_octave(folder, SCRIPT % ", ".join(map(repr, FORMATS)))
    return folder


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_values(folder, monkeypatch, form):
    monkeypatch.setattr(limits, "PIECE_BYTES", 500)
    monkeypatch.setattr(octave_text, "TEXT_BLOCK_BYTES", 150)
    path = folder / f"all{form}"

    def check(actual, expected):
        assert_allclose(actual, expected, rtol=0, atol=1e-4 if "float" in form else 1e-12)

    check(read_channels(folder / f"plain{form}").channels, H)
    check(read_channels(path, "run.out.G").channels, H)
    check(read_channels(path, "grid{:,2}").channels, H[15:])
    check(read_channels(path, "wide", ("sample", "path", "antenna")).channels, WIDE.sum(axis=1))
    export = read_channels(path, "c.coeff", frequency_offset_hz=1e6)
    check(export.channels, narrowband(*LINKS, 1e6))
    assert_array_equal(export.path_gain_db, [-90] * 12)
    check(read_covariances(path, "R").covariances, [H.conj().T @ H, 2 * H.conj().T @ H])
    check(read_covariances(path, "D").covariances, [np.diag([1, 2, 3])])


def test_other_types_in_a_text_file_are_passed_over(folder):
    assert_array_equal(read_channels(folder / "clutter").channels, H.astype(np.complex64))


def test_single_precision_hdf5_is_right_or_refused(folder):
    """Octave 7 fails on it, and leaves a file of zeros."""
    try:
        assert_allclose(read_channels(folder / "unfinished").channels, H, rtol=1e-6)
    except ValueError as error:
        assert "save -v7" in str(error)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_that_went_through_windows(folder, tmp_path, encoding):
    text = (folder / "plain-text").read_text().rstrip()
    (tmp_path / "file").write_text(text, encoding, newline="\r\n")
    assert_array_equal(read_channels(tmp_path / "file").channels, H)


def test_text_that_is_cut_short_or_too_long(folder, tmp_path):
    text, path = (folder / "plain-text").read_text().rstrip(), tmp_path / "file"
    for damaged in (
        text[:-4],
        text[: text.rindex("(")],
        text[: text.rindex("\n")],
        text + " (1,2)",
    ):
        path.write_text(damaged)
        assert "truncated or damaged" in refusal(path)


def test_the_export_script_takes_string_objects_and_checks_its_arguments(tmp_path):
    """Octave has no string class, so a small one stands in for MATLAB's."""
    methods = {
        "string": "x = string(text), x = class(struct('text', text), 'string');",
        "isstring": "x = isstring(~), x = true;",
        "char": "x = char(object), x = object.text;",
    }
    (tmp_path / "@string").mkdir()
    for name, body in methods.items():
        (tmp_path / "@string" / f"{name}.m").write_text(f"function {body} end")
    calls = ["string('scenario'), string('LOSonly')", "'user', 5", "'indoor', 80"]
    script = f"addpath('{Path(__file__).parents[3] / 'data'}');" + "".join(
        f"try, export_quadriga(string('a.mat'), {call}); catch, disp(lasterr); end;"
        for call in calls
    )
    accepted, unknown, share = run_octave(tmp_path, script).splitlines()
    assert "not on the path" in accepted and "Choose from" in unknown and "0 to 1" in share
