"""A mass, and how well it is known, merge as one value."""

import pytest
from support import part, refusal, run

import mpcc


@pytest.mark.parametrize(("first", "second", "harness"), [(4, 5, (5, "A6")), (5, 4, (9, "E1"))])
def test_proposals(case, first, second, harness):
    case("proposals", 7)
    done = [run("approve", n, "--user", "reviewer") for n in (1, 2, 3, first, second)]
    assert [each.status for each in done] == [0, 2, 0, 0, 2]
    assert all(
        words in done[-1].err
        for words in ("mass = 5 kg, maturity = A6", "mass = 9 kg, maturity = E1")
    )
    parts = mpcc.Database().spacecraft().parts
    battery, left = (parts.row(parts.index[key]) for key in ("BATTERY", "HARNESS"))
    assert (battery["mass"], battery["qty"], left["mass"], left["maturity"]) == (7, 2, *harness)


@pytest.mark.parametrize("column", ["mga [%]", "sigma_mass [kg]"])
def test_a_growth_or_a_sigma_belongs_to_the_mass_that_it_was_given_for(sheet, column):
    db, reviewer = mpcc.Database(), mpcc.Database(user="reviewer")
    db.commit(sheet([part("A", 5)]), "first")
    db.propose(sheet(f"id,{column}\nA,0.01"), "known well")
    db.commit(sheet("id,mass [kg]\nA,9"), "redesigned")
    assert "conflict: a later revision set mass = 9 kg" in refusal(reviewer.approve, 1)
