import random
import statistics

import pytest

from router.tca.intervals import estimate, student_t


@pytest.mark.parametrize(
    ("freedom", "tabled"),
    [(1, 12.706), (2, 4.303), (3, 3.182), (9, 2.262), (20, 2.086), (999, 1.962)],
)
def test_students_t_matches_the_tables(freedom, tabled):
    assert student_t(freedom) == pytest.approx(tabled, abs=5e-4)


def test_with_equal_sizes_it_is_the_paired_t_interval():
    one, other = [13, 25, 31, 48], [10, 20, 30, 41]
    gaps = [(a - b) / 10 for a, b in zip(one, other, strict=True)]
    found = estimate([(cost, 10) for cost in one], [(cost, 10) for cost in other])
    assert found.value == pytest.approx(statistics.mean(gaps))
    assert found.margin == pytest.approx(3.182446 * statistics.stdev(gaps) / 2)


def test_too_little_gives_no_interval():
    assert estimate([]) is None
    assert estimate([(0, 0), (0, 0)]) is None
    assert estimate([(5, 10), (0, 0)]) == (0.5, None)
    assert not estimate([(5, 10)], [(500, 10)]).clear


@pytest.mark.parametrize("units", [2, 3, 10])
def test_about_95_in_100_cover_a_true_zero(units):
    chance, misses = random.Random(units), 0
    for _ in range(2000):
        sizes = [chance.randint(500, 1500) for _ in range(units)]
        one, other = (
            [(round(chance.gauss(qty, 9 * qty**0.5)), qty) for qty in sizes] for _ in "ab"
        )
        misses += estimate(one, other).clear
    assert 60 <= misses <= 140
