import mpmath
import numpy as np
import pytest

from hctrw_mc.io import FileWarning, read_network, read_pathsample, read_pathsample_set

# Energy, log product of eigenvalues and order; minima 4 and 5 are apart, and 6 is alone.
MINIMA = [(-900.5, 250000.25, 1), (-899.25, 250003.5, 2), (-901.0, 249998.0, 4)]
MINIMA += [(-900.0, 250000.0, 1)] * 3
STATES = [(-897.0, 249990.0, 1, 1, 2), (-896.5, 249993.5, 2, 2, 1), (-898.0, 249991.0, 1, 2, 3)]
STATES += [(-899.0, 249990.0, 1, 3, 3), (-899.0, 249990.0, 1, 4, 5)]


def lines(rows):
    return "".join(" ".join(map(str, row)) + " 1.0 1.0 1.0\n" for row in rows)


@pytest.fixture
def files(write):
    return write(lines(MINIMA), "min.data"), write(lines(STATES), "ts.data")


def rates_of(walk):
    holding = walk.laws.gather(lambda law: law.tau)[walk.edges.law]
    rates = np.zeros((len(walk.sites),) * 2)
    np.add.at(rates, (walk.edges.source, walk.edges.dest), walk.edges.probability / holding)
    return rates


@pytest.mark.parametrize("temperature", [1.0, 0.01])
def test_rates_are_ratios_of_partition_functions(files, temperature):
    def partition(energy, frequency, order, *_):
        with mpmath.workdps(40):
            return mpmath.exp(-mpmath.mpf(energy) / temperature - frequency / 2) / order

    expected = np.zeros((6, 6))
    for state in STATES:
        for i, j in (state[3:], state[:2:-1]) if state[3] != state[4] else ():
            expected[i - 1, j - 1] += partition(*state) / partition(*MINIMA[i - 1]) / (2 * np.pi)
    walk = read_pathsample(*files, temperature=temperature)
    assert (walk.sites, walk.sinks) == (range(1, 7), [6])
    np.testing.assert_allclose(rates_of(walk), expected, rtol=1e-12)


def test_a_set_is_in_detailed_balance(files, write):
    weights = read_pathsample_set(write("3\n2 1\n3\n", "min.A"), files[0], temperature=0.7)
    assert list(weights) == [2, 1, 3]
    assert sum(weights.values()) == pytest.approx(1)
    rates = rates_of(read_pathsample(*files, temperature=0.7))[:3, :3]
    flux = np.array([[weights[x]] for x in (1, 2, 3)]) * rates
    np.testing.assert_allclose(flux, flux.T, rtol=1e-13)
    with pytest.raises(ValueError, match="says 3 and lists 2"):
        read_pathsample_set(write("3\n2 1\n"), files[0], temperature=1)


def test_the_largest_group(files):
    with pytest.warns(FileWarning, match="3 of 6 minima"):
        assert read_network(files[0].parent, temperature=1, largest=True).sites == [1, 2, 3]


def test_a_transition_too_slow_for_float64_is_announced(files, write):
    slow = write(lines([*STATES, (100.0, 249990.0, 1, 1, 3)]), "ts.data")
    with pytest.warns(FileWarning, match="2 of 10 transitions"):
        read_pathsample(files[0], slow, temperature=1)


@pytest.mark.parametrize(
    ("states", "temperature", "message"),
    [
        (STATES, 0, "positive"),
        (STATES, 1e-4, "min.data, line 1.*float64"),
        ([(0, 0, 1, 1, 7)], 1, r"ts.data, line 1, column 5 \(second minimum\).*1 to 6"),
        ([(0, 0, 0, 1, 2)], 1, "ts.data, line 1, column 3"),
        ([(0, "*****", 1, 1, 2)], 1, "ts.data, line 1, column 2"),
        ([], 1, "no transition state"),
    ],
)
def test_faults(states, temperature, message, files, write):
    with pytest.raises(ValueError, match=message):
        read_pathsample(files[0], write(lines(states), "ts.data"), temperature=temperature)


def test_a_file_that_stops_in_a_row(files, write):
    cut = write(lines([STATES[0]] * 12)[:-13], "ts.data")
    with pytest.raises(ValueError, match=r"line 12.*cut off"):
        read_pathsample(files[0], cut, temperature=1)


def test_options_are_checked_against_the_format(files):
    with pytest.raises(ValueError, match="needs the option 'temperature'"):
        read_network(files[1])
    with pytest.raises(ValueError, match="Did you mean 'temperature'"):
        read_network(files[1], temprature=1)


def test_another_file_of_minima_is_not_swapped_for_its_neighbour(files, write):
    other = write(lines(MINIMA), "min.data.regrouped")
    with pytest.raises(ValueError, match="use read_pathsample"):
        read_network(other, format="pathsample", temperature=1)


def test_text_is_no_flag(files):
    with pytest.raises(TypeError, match="largest must be True or False"):
        read_pathsample(*files, temperature=1, largest="false")
