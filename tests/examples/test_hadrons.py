import mpmath as mp

from smallq.examples import hadrons


def test_the_poles_cancel_and_leave_alpha_s_over_pi(capsys):
    # In units of C_F alpha_s/(2 pi), as in Ellis, Stirling and Webber, section 3.1.
    unit, shared = mp.mpf(2) / 3, 7 * mp.pi**2 / 6
    known = [{-2: 2, -1: 3, 0: 9.5 - shared}, {-2: -2, -1: -3, 0: shared - 8}]
    for part, exact in zip(hadrons.parts(), known, strict=True):
        for power, (value, _) in part.eps.items():
            assert abs(value - unit * exact.get(power, 0)) < 1e-13
        assert part.eps.keys() >= exact.keys()
    hadrons.main()
    assert capsys.readouterr().out.endswith("c is identified as 1\n")
