import pytest

from mpcc.model.part_numbers import part_number, part_numbers
from mpcc.model.parts import Parts


@pytest.mark.parametrize("text", ["", "TBD", "t.b.c.", "n/a", "N.A.", "-", "—", "?", "0", "xxx"])
def test_a_placeholder_is_no_part_number(text):
    assert part_number(text) == ""


def test_each_row_has_its_own_number_or_else_a_drawings():
    numbers = [("PN-7", "D1"), ("pn 7", ""), ("TBD", "D 2"), ("", ""), ("100-2", ""), ("1002", "")]
    parts = Parts.from_rows(
        [
            {"id": str(row), "extra:Part #": own, "extra:Drawing No": drawing, "extra:Note": "A1"}
            for row, (own, drawing) in enumerate(numbers)
        ]
    )
    assert part_numbers(parts).tolist() == ["pn7", "pn7", "d2", "", "100.2", "1002"]
    assert part_numbers(Parts.from_rows([{"id": "A", "mass": 1}])).tolist() == [""]
