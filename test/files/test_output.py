import csv
import json
import math

import numpy as np
import pytest

from resilient_diffusion_ros.errors import InputError
from resilient_diffusion_ros.files.output import prepare, replacing, staged, write_csv, write_json


def read_back(path):
    with path.open(encoding='utf-8', newline='') as file:
        return list(csv.reader(file))


def test_a_result_appears_only_when_whole(tmp_path):
    path = tmp_path / 'new' / 'picture.png'
    with replacing(path) as temporary:
        temporary.write_text('whole')
        assert temporary.suffix == '.png'
        assert not path.exists()
    assert path.read_text() == 'whole'
    assert list(path.parent.iterdir()) == [path]


def test_a_result_has_the_permissions_of_any_new_file(tmp_path):
    (tmp_path / 'plain').touch()
    write_json(tmp_path / 'result', 1)
    assert (tmp_path / 'result').stat().st_mode == (tmp_path / 'plain').stat().st_mode


@pytest.mark.parametrize(
    ('fault', 'seen'),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, 'No space left'), InputError)],
)
def test_an_interrupted_write_leaves_the_old_result(tmp_path, fault, seen):
    def rows():
        yield [1]
        raise fault

    path = tmp_path / 'result.csv'
    path.write_text('old')
    with pytest.raises(seen):
        write_csv(path, ['x'], rows())
    assert path.read_text() == 'old'
    assert list(tmp_path.iterdir()) == [path]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / 'file').touch()
    (tmp_path / 'directory').mkdir()
    with pytest.raises(InputError, match='file is not a directory'):
        prepare(tmp_path / 'file')
    with pytest.raises(InputError, match='below: cannot write'):
        prepare(tmp_path / 'file' / 'below')
    with pytest.raises(InputError, match='directory: cannot write: Is a directory'):
        write_json(tmp_path / 'directory', 1)
    assert len(list(tmp_path.iterdir())) == 2


def test_prepare_leaves_an_empty_directory(tmp_path):
    prepare(tmp_path / 'a' / 'b')
    assert list((tmp_path / 'a' / 'b').iterdir()) == []


@pytest.mark.parametrize(
    ('name', 'written'),
    [
        *((name, f"'{name}") for name in ['=1+1', '+A1', '-A1', '@SUM(A1)', ' =1', '-1+1']),
        ('a;=1', "a;'=1"),
        *((name, name) for name in ['uwb-1', 'a,"b"', 'süd', '-1.5e-3']),
    ],
)
def test_names_cannot_become_formulas(tmp_path, name, written):
    write_csv(tmp_path / 'out.csv', [name], [[name]])
    assert read_back(tmp_path / 'out.csv') == [[written], [written]]


def test_numbers_keep_every_digit(tmp_path):
    numbers = [-1 / 3, np.float64(-math.pi), np.int64(-7), 1248444189.599, -1e-300]
    write_csv(tmp_path / 'out.csv', 'abcde', [numbers])
    assert [float(cell) for cell in read_back(tmp_path / 'out.csv')[1]] == numbers


def test_json_is_strict(tmp_path):
    value = {'w': np.array([[1.5, np.nan]]), 'lost': np.int64(2), 'db': (-math.inf, None)}
    write_json(tmp_path / 'out.json', value)
    written = json.loads((tmp_path / 'out.json').read_text())
    assert written == {'w': [[1.5, None]], 'lost': 2, 'db': [None, None]}


def test_an_interrupted_result_leaves_the_last_one_whole(tmp_path):
    with staged(tmp_path) as folder:
        (folder / 'a.csv').write_text('old'), (folder / 'b.csv').write_text('old')
    with pytest.raises(KeyboardInterrupt), staged(tmp_path) as folder:
        (folder / 'a.csv').write_text('new')
        raise KeyboardInterrupt
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {'a.csv': 'old', 'b.csv': 'old'}
