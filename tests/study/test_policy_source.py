import pickle

from router.settings.venue_set import load_venue_set
from router.study.policy_source import find_source


def test_a_policy_travels_without_its_file(tmp_path):
    path, venue_set = tmp_path / "mine.py", load_venue_set()
    path.write_text("from policies import Policy\nclass Mine(Policy):\n    size: int = 1\n")
    sent = pickle.dumps(find_source("mine.py:Mine(size=7)", tmp_path, venue_set))
    path.write_text("raise SystemExit")
    assert pickle.loads(sent).choose(venue_set).make().size == 7
    path.unlink()
    assert pickle.loads(sent).choose(venue_set).name == "mine.py:Mine(size=7)"
