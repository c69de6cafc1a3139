"""A program gives the same answers whether the solver gets it in one piece or in several."""

import numpy as np
import pytest

from coordinator.mtsw.exact.program import IntegerProgram, Program


@pytest.mark.parametrize("solves_between", [False, True])
def test_a_program_grows(solves_between):
    program = Program()
    first = program.add_columns(np.array([-1.0, -2.0]), 4.0)
    total = program.add_rows([6.0])
    program.put(total, first, 0.5)
    program.put(total, first, 0.5)
    if solves_between:
        assert program.relax().x.tolist() == [2, 4]
    (third,) = program.add_columns(np.array([-3.0]))
    program.put(total, third)
    program.put(program.add_rows([1.0], equal=True), first[1])
    program.confine(int(first[0]), 2, 2)
    program.confine(int(third), 0, 5)
    solution = program.relax()
    assert (solution.x.tolist(), solution.value, solution.duals.tolist()) == ([2, 1, 3], -13, [-3, 1])
    program.reprice(np.array([0.0, 0.0, 1.0]))
    assert program.relax().x.tolist() == [2, 1, 0]
    program.confine(int(third), 4, 5)
    assert program.relax() is None


def test_only_whole_columns_are_whole():
    program = IntegerProgram()
    columns = [*program.add_whole_columns(np.array([-2.0]), 9), *program.add_columns(np.array([-1.0]))]
    program.put(program.add_rows([2.5]), columns)
    assert program.search(branches=10).tolist() == [2, 0.5]
    assert program.is_finished
