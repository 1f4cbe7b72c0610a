import highspy

import cutsolver

MESH = cutsolver.generate("mesh", nodes=30, side=6000)


def test_highs_takes_a_second_thread_count_in_one_process():
    optima = {cutsolver.solve(MESH, "m1", engine="highs", threads=n).upper_bound for n in (1, 2, 1)}
    assert optima == {cutsolver.solve(MESH).lower_bound}


def test_highs_keeps_any_thread_count_for_the_user():
    highspy.Highs.resetGlobalScheduler(True)  # Other tests run HiGHS as a user would.
    network = cutsolver.generate("mesh", nodes=20)
    cutsolver.solve(network, "m1", engine="highs", threads=2)
    cutsolver.schedule(network, rates="fixed")
    users_highs = highspy.Highs()
    users_highs.setOptionValue("output_flag", False)
    users_highs.setOptionValue("threads", 3)
    users_highs.addVar(0, 1)
    highs_status = users_highs.run()
    assert cutsolver.solve(network, "m1", engine="highs").status == "optimal"
    highspy.Highs.resetGlobalScheduler(True)
    assert highs_status == highspy.HighsStatus.kOk
