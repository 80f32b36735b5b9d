import json
import math
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from resilient_diffusion_ros.cli.main import main
from resilient_diffusion_ros.core.measurement import KINDS
from resilient_diffusion_ros.errors import InputError
from resilient_diffusion_ros.recordings import bag as module
from resilient_diffusion_ros.recordings.bag import is_bag, read_bag

rosbag2 = pytest.importorskip('rosbags.rosbag2', reason='reading bags needs rosbags')
typesys = pytest.importorskip('rosbags.typesys')

STORE = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
RECEIVED = 50
QUARTER = math.pi / 2


def make(name, *fields):
    package, _, name = name.rpartition('/')
    return STORE.types[f'{package or "geometry_msgs"}/msg/{name}'](*fields)


def header(time, frame):
    stamp = make('builtin_interfaces/Time', int(time), round(time % 1 * 1e9))
    return make('std_msgs/Header', stamp, frame)


def turn(yaw):
    return make('Quaternion', 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))


def detection(time, frame, x, y, z=0):
    return make('PointStamped', header(time, frame), make('Point', x, y, z))


def bearing(time, frame, x, y):
    return make('Vector3Stamped', header(time, frame), make('Vector3', x, y, 0))


def distance(time, frame, meters, most=0):
    return make('sensor_msgs/Range', header(time, frame), 0, 0, 0, most, meters)


def tf(time, parent, child, x, y, yaw=0):
    transform = make('Transform', make('Vector3', x, y, 0), turn(yaw))
    link = make('TransformStamped', header(time, parent), child, transform)
    return make('tf2_msgs/TFMessage', [link])


def pose(time, frame, x, y, yaw=0):
    return make('PoseStamped', header(time, frame), make('Pose', make('Point', x, y, 0), turn(yaw)))


def uncertain_pose(*where):
    plain = pose(*where)
    inner = make('PoseWithCovariance', plain.pose, np.zeros(36))
    return make('PoseWithCovarianceStamped', plain.header, inner)


def odometry(*where):
    at, still = uncertain_pose(*where), make('Vector3', 0, 0, 0)
    twist = make('TwistWithCovariance', make('Twist', still, still), np.zeros(36))
    return make('nav_msgs/Odometry', at.header, 'base', at.pose, twist)


@pytest.fixture
def record(tmp_path):
    def record(*messages, storage='SQLITE3'):
        plugin, connections = rosbag2.StoragePlugin[storage], {}
        with rosbag2.Writer(tmp_path / 'bag', version=8, storage_plugin=plugin) as writer:
            for order, (topic, message) in enumerate(messages):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
                data = STORE.serialize_cdr(message, kind)
                writer.write(connections[topic], RECEIVED * 10**9 + order, data)
        return tmp_path / 'bag'

    return record


SEEN = ('/r1/detection', detection(1, 'map', 3, 4))


@pytest.mark.parametrize('given', ['directory', 'file', 'metadata', 'no metadata'])
@pytest.mark.parametrize(('storage', 'suffix'), [('SQLITE3', 'db3'), ('MCAP', 'mcap')])
def test_each_storage_and_way_to_name_it(record, storage, suffix, given):
    path = record(('/r10/dock/detection', detection(2.5, '/map', 1, 2)), SEEN, storage=storage)
    if given == 'no metadata':
        (path / 'metadata.yaml').unlink()
    elif given != 'directory':
        (path,) = path.glob('*.yaml' if given == 'metadata' else f'*.{suffix}')
    assert is_bag(path)
    log = read_bag(path)
    assert (log.sensors, log.targets) == (('r1', 'r10'), ('dock', 'target'))
    assert (log.sensor.tolist(), log.target.tolist()) == ([0, 1], [1, 0])
    assert (log.time.tolist(), log.value.tolist()) == ([1, 2.5], [[3, 4], [1, 2]])


def test_a_drivers_own_topic(record):
    path = record(('/r1/camera/target', SEEN[1]), ('/r2/camera/other', SEEN[1]))
    log = read_bag(path, input_topic='camera/target')
    assert (log.sensors, log.targets, log.value.tolist()) == (('r1',), ('target',), [[3, 4]])


def test_a_humble_bag_has_no_message_definitions(record):
    (path,) = record(SEEN).glob('*.db3')
    with closing(sqlite3.connect(path)) as database:
        database.executescript('DROP TABLE message_definitions; UPDATE schema SET schema_version=3')
    assert read_bag(path).value.tolist() == [[3, 4]]


def test_the_pose_comes_from_tf_at_the_stamp(record):
    log = read_bag(
        record(
            ('/r1/detection', detection(2, 'camera', 2, 0)),
            ('/r1/bearing', bearing(2, 'camera', 5, 0)),
            ('/r1/range', distance(2, 'camera', 2.5)),
            ('/tf', tf(3, 'odom', 'base', 4, 0, QUARTER + 0.5)),
            ('/tf', tf(1, 'odom', 'base', 2, 0, QUARTER - 0.5)),
            ('/tf_static', tf(0, 'base', 'camera', 1, 0)),
            ('/tf_static', tf(0, 'map', 'odom', 0, 10)),
        ),
        range_offset=0.5,
    )
    assert [KINDS[kind] for kind in log.kind] == ['detection', 'range', 'bearing']
    assert_allclose(log.origin, [[3, 11]] * 3)
    assert_allclose(log.value, [[3, 13], [2, 0], [0, 1]], atol=1e-12)


def test_the_common_frame_need_not_be_the_root(record):
    path = record(
        ('/tf_static', tf(0, 'map', 'hall', 1, 0, QUARTER)),
        ('/tf_static', tf(0, 'hall', 'room', 2, 0)),
        SEEN,
    )
    assert_allclose(read_bag(path, frame_id='room').value, [[2, -2]])


@pytest.mark.parametrize(
    ('topic', 'message'),
    [('/r1/pose', pose), ('/r1/pose', uncertain_pose), ('/r1/odom', odometry)],
)
def test_the_pose_comes_from_a_topic(record, topic, message):
    path = record(
        (topic, message(1, 'map', 0, 0, QUARTER)),
        (topic, message(3, 'map', 4, 0, QUARTER)),
        ('/r1/bearing', bearing(1.5, 'camera', 1, 0)),
        ('/r1/bearing', bearing(2, 'map', 1, 0)),
    )
    log = read_bag(path)
    assert_allclose(log.origin, [[1, 0], [2, 0]])
    assert_allclose(log.value, [[0, 1], [1, 0]], atol=1e-12)


def test_odometry_joins_the_static_frames_on_both_sides(record):
    path = record(
        ('/tf_static', tf(0, 'map', 'odom', 0, 10)),
        ('/r1/odom', odometry(1, 'odom', 2, 0, QUARTER)),
        ('/tf_static', tf(0, 'base', 'camera', 1, 0)),
        ('/r1/detection', detection(9, 'camera', 2, 0)),
    )
    assert_allclose(read_bag(path).value, [[2, 13]])


def test_no_frame_means_the_common_one_unless_the_sensor_has_a_pose(record):
    seen = detection(1, '', 1, 2)
    path = record(('/a/detection', seen), ('/b/detection', seen), ('/b/pose', pose(1, '', 5, 0)))
    assert read_bag(path).value.tolist() == [[1, 2], [6, 2]]


def test_any_height_makes_three_dimensions(record):
    log = read_bag(record(SEEN, ('/r2/detection', detection(2, 'map', 1, 2, 0.5))))
    assert log.value.tolist() == [[3, 4, 0], [1, 2, 0.5]]


def test_a_zero_stamp_means_the_time_of_receipt(record):
    assert read_bag(record(('/r1/detection', detection(0, 'map', 1, 2)))).time == [RECEIVED]


@pytest.mark.parametrize(
    ('topic', 'message', 'warning'),
    [
        ('/r2/range', distance(1, 'base', math.nan), '1 on /r2/range: the range is NaN'),
        ('/r2/range', distance(1, 'base', 0), 'the range is zero or negative'),
        ('/r2/range', distance(1, 'base', 255, most=30), 'outside min_range and max_range'),
        ('/r2/range', distance(9, 'base', 1), 'pose was not recorded at that time'),
        ('/r2/range', distance(1, 'adrift', 1), "neither TF for frame 'adrift' nor /r2/pose"),
        ('/r2/range', distance(1, 'map', 1), "neither TF for frame 'map' nor /r2/pose"),
        ('/r2/range', distance(1, 'loop', 1), "neither TF for frame 'loop'"),
        ('/r2/range', distance(1, 'torn', 1), "two parents, 'map' and 'base'"),
        ('/r2/range', detection(1, 'map', 1, 2), 'ignored /r2/range: it is geometry_msgs'),
        ('/a/b/c/range', distance(1, 'base', 1), 'ignored /a/b/c/range: expected'),
    ],
)
def test_what_cannot_be_used_is_said_aloud(record, caplog, topic, message, warning):
    links = [(1, 'map', 'base'), (2, 'map', 'base'), (1, 'loop', 'loop')]
    links += [(1, 'map', 'torn'), (1, 'base', 'torn')]
    path = record(SEEN, (topic, message), *(('/tf', tf(*link, 0, 0)) for link in links))
    assert read_bag(path).sensors == ('r1',)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ('topic', 'cause'), [('/r1/point', 'it has none on'), ('/r1/detection', 'neither TF')]
)
def test_a_bag_with_nothing_to_use_is_refused(record, topic, cause):
    with pytest.raises(InputError, match=f'bag: no usable message: .*{cause}'):
        read_bag(record((topic, detection(1, 'camera', 1, 2))))


@pytest.mark.parametrize('storage', ['SQLITE3', 'MCAP'])
def test_a_cut_bag_is_refused_or_right(record, storage):
    (path,) = record(SEEN, storage=storage).glob('bag*')
    whole = path.read_bytes()
    for length in range(0, len(whole), len(whole) // 10):
        path.write_bytes(whole[:length])
        try:
            assert read_bag(path).value.tolist() == [[3, 4]]
        except InputError as error:
            assert path.name in str(error)


def test_what_is_not_a_bag(tmp_path):
    assert not is_bag(tmp_path / 'log.csv')
    with pytest.raises(InputError, match='not a bag'):
        read_bag(tmp_path)
    with pytest.raises(InputError, match='No such file'):
        read_bag(tmp_path / 'absent.mcap')


def test_the_limit_on_messages(record, monkeypatch):
    monkeypatch.setattr(module, 'MAX_LINES', 1)
    with pytest.raises(InputError, match='limit of 1 messages'):
        read_bag(record(SEEN, SEEN))


def test_without_rosbags_the_message_says_what_to_install(record, monkeypatch):
    monkeypatch.setitem(sys.modules, 'rosbags.highlevel', None)
    with pytest.raises(InputError, match='pip install rosbags'):
        read_bag(record(SEEN))


def test_the_drawn_error_counts_height_as_the_score_does(record, tmp_path, monkeypatch, capsys):
    bag = record(*(('/r1/detection', detection(k, 'map', 2, 0, 1)) for k in range(1, 9)))
    (truth := tmp_path / 'truth.csv').write_text('target,x,y,z\ntarget,2,3,5')
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, 'savefig', lambda *a, **k: (figures.append(a[0]), save(*a, **k)))
    assert main(['replay', str(bag), '--truth', str(truth), '--out', str(tmp_path), '--json']) == 0
    assert json.loads(capsys.readouterr().out)['rmse'] == pytest.approx(5)
    assert figures[0].axes[1].lines[0].get_ydata()[-1] == pytest.approx(5)
