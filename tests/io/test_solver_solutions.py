"""`verify` reads the solution files of other solvers. The optimum is a->b with e->f."""

import pytest

import cutsolver

XML = '<variable name="x_{}" index="0" value="{}"/>\n'
FILES = {
    "HiGHS": (
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 2\n# Columns 4\n"
        "x_0_1 1\nx_2_3 -0\nx_4_5 1\ny_0 1\n# Rows 1\nbig_m_0 1\n\n# Dual solution values\n"
        "Feasible\n# Columns 4\nx_0_1 0.5\n"
    ),
    "SCIP": (
        "solution status: optimal solution found\nobjective value:      2\n"
        "x_0_1       1 \t(obj:1)\nx_4_5       0.999999999 \t(obj:1)\ny_0     1 \t(obj:0)\n"
    ),
    "Gurobi": "# Solution for model m\r\n# Objective value = 2\r\nx_0_1 1\r\nx_4_5 1e+00\r\n",
    "CBC": (
        "Optimal - objective value -2.00000000\n      0 x_0_1     1     -1\n"
        "      1 x_2_3     0     -1\n**    2 x_4_5     1     -1\n"
    ),
    "CPLEX": (
        '<?xml version = "1.0"?>\n<CPLEXSolution version="1.2">\n<variables>\n'
        + "".join(XML.format(*column) for column in (("0_1", 1), ("2_3", 0), ("4_5", 1)))
    ),
    "plain": "y_0 1\nx_0_1 1\nx_4_5 1.0\n",
}


@pytest.fixture
def verify_text(instances, tmp_path):
    def verify(text, network=None):
        (tmp_path / "other.sol").write_text(text)
        network = network or cutsolver.read(instances / "tiny.json")
        return cutsolver.verify(network, tmp_path / "other.sol")

    return verify


@pytest.mark.parametrize("solver", FILES)
def test_each_solvers_file_is_read(verify_text, solver):
    verdict = verify_text(FILES[solver])
    assert verdict.feasible
    assert [link.sender for link in verdict.links] == ["a", "e"]


def test_an_infeasible_solution_is_rejected(verify_text):
    assert not verify_text("x_0_1 1\nx_2_3 1\n")
    assert "is not a link" in verify_text("x_0_5 1\n").faults[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x_0_1 1\nx_4_5 0.5\n", "other.sol: line 2: x_4_5 is 0.5, but must be 0 or 1"),
        ("x_0_1 nan\n", "must be 0 or 1"),
        ("x_0_1 on\n", "which is no number"),
        ("x_0_6 1\n", "names node 6"),
        ("x_0_1_k 1\n", "no column of an exported model"),
        ("x_0_1 1\nx_0_1 0\n", "must hold one solution"),
        ("solution status: infeasible\nno solution available\n", "has found no solution"),
    ],
)
def test_a_faulty_file_is_explained(verify_text, text, words):
    with pytest.raises(cutsolver.InputError, match=words):
        verify_text(text)


def test_ids_that_look_like_columns_stay_ids(verify_text):
    network = cutsolver.Instance.from_gain_matrix(
        [[0, 1], [1, 0]], rows="sender", ids=["1", "x_0_1"], power=1, noise=0.1, threshold=1
    )
    assert [link.sender for link in verify_text("x_0_1 1\n", network).links] == ["x_0_1"]
