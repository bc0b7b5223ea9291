from collections import Counter
from itertools import pairwise

import pytest

from rig.sessions.order import choose_row, in_order, latin_square
from rig.sessions.plan_file import read_plan


@pytest.mark.parametrize("size", range(2, 10))
def test_each_item_is_as_often_in_each_place_and_after_each_other(size):
    rows = latin_square(size)
    places = Counter(pair for row in rows for pair in enumerate(row))
    follows = Counter(pair for row in rows for pair in pairwise(row))
    times = 1 + size % 2
    assert (len(places), set(places.values())) == (size * size, {times})
    assert (len(follows), set(follows.values())) == (size * (size - 1), {times})


def test_the_textbook_square_of_four():
    assert latin_square(4) == [[0, 1, 3, 2], [1, 2, 0, 3], [2, 3, 1, 0], [3, 0, 2, 1]]


@pytest.fixture
def blocks(tmp_path):
    words = ["", "a", "b", "A ", "", "b", "b"]
    text = "".join(f'[[block]]\nprotocol = "rest"\nbalance = "{word}"\n' for word in words)
    (tmp_path / "plan.toml").write_text(text)
    return read_plan(tmp_path / "plan.toml").blocks


def test_only_blocks_of_one_word_trade_places(blocks):
    orders = [[block.number for block in in_order(blocks, row)] for row in range(6)]
    assert {(order[0], order[4]) for order in orders} == {(1, 5)}
    assert Counter((order[1], order[3]) for order in orders) == {(2, 4): 3, (4, 2): 3}
    assert len({(order[2], order[5], order[6]) for order in orders}) == 6


def test_a_person_keeps_their_row_and_a_newcomer_fills_a_gap(blocks):
    taken = {}
    for subject in "abcdefgh":
        taken[subject] = choose_row(blocks, subject, taken)
    assert list(taken.values()) == [0, 1, 2, 3, 4, 5, 0, 1]
    del taken["e"]
    assert (choose_row(blocks, "c", taken), choose_row(blocks, "new", taken)) == (2, 4)
