import itertools
import json

import numpy as np
import pytest

import hentk
from hentk import Branch, InfeasibleError, InputError, Network, Problem, Split, Stream, Unit
from hentk.cli import main
from hentk.steam import Pipe, Steam, case_study, heaters, optimise_layout, steam_target

USERS, STEAM = case_study()
LEVELS = [STEAM, Steam(170, price=0.7), Steam(120, price=0.3, limit=0.5)]


def random_users(seed, count=None):
    random = np.random.default_rng(seed)
    users = []
    for number in range(count or random.integers(1, 8)):
        supply = 5.0 * random.integers(4, 42)
        target = supply if random.random() < 0.25 else min(215, supply + 5.0 * random.integers(1, 20))
        users.append(Stream(f"u{number}", supply, target, duty=10 ** random.uniform(1, 4), kind="cold"))
    return users


def cost(result):
    return sum(flow * level.price for flow, level in zip(result.flows, result.levels, strict=True))


@pytest.fixture(scope="module")
def layout():
    return steam_target(USERS, STEAM).layout()


def test_the_case_study():
    target = steam_target(USERS, STEAM)
    assert target.trials.flow.round(2).tolist() == [7.54, 7.62, 7.68]
    assert target.trials.temperature.tolist() == [35, 54, 89]
    assert target.trials.feasible.tolist() == [False, False, True]
    assert 3.6 * target.flow == pytest.approx(27.7, abs=0.06)
    assert 3.6 * target.parallel_flow == pytest.approx(39.2, abs=0.06)
    assert target.saving == pytest.approx(0.296, abs=0.0005)
    assert target.split_users == {"4": pytest.approx(126, abs=0.5)}
    assert target.unsplit_flow == pytest.approx(18580 / 1834.3)
    assert target.limiting_data.loc["5"].tolist() == [217, 217, 1980]


@pytest.mark.parametrize("solver", ["apopt", "highs"])
def test_the_milp_on_the_case_study(solver):
    target = steam_target(USERS, STEAM)
    one, none = (optimise_layout(USERS, STEAM, splits=splits, solver=solver) for splits in (1, 0))
    assert one.flow == pytest.approx(target.flow, rel=1e-5) and one.split_users == ("4",)
    assert none.flow == pytest.approx(target.unsplit_flow, rel=1e-5) and none.split_users == ()
    assert one.boiler_duty == pytest.approx(20000) and none.boiler_duty == pytest.approx(20000)
    assert one.return_temperature < none.return_temperature


@pytest.mark.parametrize("seed", range(12))
def test_the_graphical_target_is_the_models_optimum(seed):
    users, steam = random_users(seed), LEVELS if seed % 2 else STEAM
    terms = {"dt_min": 10, "return_temperature": 140 if seed % 3 == 0 else None}
    target = steam_target(users, steam, **terms)
    assert cost(optimise_layout(users, steam, **terms)) == pytest.approx(cost(target), rel=1e-6)
    assert target.layout().flows == pytest.approx(target.flows, rel=1e-6, abs=1e-9)
    assert target.line().temperature[-1] == pytest.approx(target.return_temperature)
    if steam is STEAM:
        assert target.trials.flow.iloc[-1] == pytest.approx(target.flow)
        assert target.flow <= target.unsplit_flow * (1 + 1e-9) <= target.parallel_flow * (1 + 2e-9)


@pytest.mark.parametrize("seed", range(4))
def test_no_splits_against_trying_every_choice(seed):
    users = random_users(seed, 5)

    def flow(on_steam):
        steam = sum(user.duty for user in on_steam) / STEAM.latent_heat
        rest = [user for user in users if user not in on_steam]
        for t in (t for user in rest for t in (user.t_supply, user.t_target)):
            needed = sum(user.duty - np.clip(user.curve.heat(t), 0, user.duty) for user in rest if user.t_target >= t)
            if needed > steam * STEAM.water_cp * (215 - t) + 1e-9:
                return np.inf
        return steam

    best = min(flow(chosen) for size in range(1, 6) for chosen in itertools.combinations(users, size))
    assert optimise_layout(users, STEAM, dt_min=10, splits=0).flow == pytest.approx(best, rel=2e-5)
    assert steam_target(users, STEAM, dt_min=10).unsplit_flow >= best * (1 - 1e-9)


def test_a_user_at_one_temperature_is_exact():
    target = steam_target([Stream("reboiler", 150, 150, kind="cold", duty=1000)], STEAM, dt_min=10)
    assert target.flow == pytest.approx(1000 / (1834.3 + 4.3 * 65), rel=1e-12)
    assert target.layout().table.t_out.min() == pytest.approx(160)


def test_a_least_return_temperature():
    target = steam_target(USERS, STEAM, return_temperature=100)
    assert target.flow == pytest.approx(20000 / (1834.3 + 4.3 * 125))
    assert target.pinch is None and target.trials.temperature.tolist() == [35, 54, 89, 100]
    assert target.layout().return_temperature == pytest.approx(100)
    assert steam_target(USERS, STEAM, return_temperature=30).flow == steam_target(USERS, STEAM).flow


def test_properties_follow_the_steam_tables():
    assert Steam(pressure=1.01325).temperature == pytest.approx(99.974, abs=0.002)
    assert Steam(100).latent_heat == pytest.approx(2256.5, abs=0.1)


@pytest.mark.parametrize(
    "user",
    [
        Stream.from_segments("boils", [(40, 120, 300), (120, 120, 900), (120, 180, 100)]),
        Stream.from_polynomial("oil", 30, 215, flow=5, coefficients=[1.7, 0.004]),
    ],
)
def test_curved_users_keep_their_approach_inside(user):
    target = steam_target([user], STEAM, dt_min=10)
    exact = max(
        (user.duty - user.curve.heat(t)) / (1834.3 + 4.3 * (215 - t)) for t in np.arange(user.t_supply, user.t_target)
    )
    assert exact * (1 - 1e-9) <= target.flow <= exact * 1.003
    assert target.layout().table.approach.min() > 10 - 5e-4


def test_a_designs_heaters_are_heat_users():
    problem = Problem([Stream("H", 150, 50, 1), Stream("C", 40, 140, 4)])
    units = [Unit("E", "H", "C", 100), Unit("S", "HU", "C", 300)]
    paths = {"H": ["E"], "C": [Split([Branch(0.3, ["E"]), Branch(0.7, ["S"])])]}
    design = hentk.rate(problem, Network(units, paths))
    [user] = heaters(design)
    assert (user.name, user.t_supply) == ("S", 40)
    assert (user.t_target, user.duty) == pytest.approx((40 + 300 / 2.8, 300))
    assert steam_target(design, STEAM).flow == pytest.approx(300 / (1834.3 + 4.3 * 175))


def test_the_check_catches_each_kind_of_fault(layout):
    first, *others = layout.pipes
    with pytest.raises(InfeasibleError, match="mass does not balance"):
        layout.replace(pipes=[first._replace(flow=first.flow * 1.01), *others])
    with pytest.raises(InfeasibleError, match="(?s)energy does not balance.*approach of"):
        layout.replace(pipes=[pipe._replace(flow=pipe.flow * 0.99) for pipe in layout.pipes])
    with pytest.raises(InfeasibleError, match="user '1' needs 135 kW"):
        layout.replace(heaters=[layout.heaters[0]._replace(duty=100), *layout.heaters[1:]])
    with pytest.raises(InfeasibleError, match="on user '4' has an approach"):
        layout.replace(heaters=layout.heaters[::-1])
    with pytest.raises(InfeasibleError, match="circle"):
        layout.replace(pipes=[*layout.pipes, Pipe("E1", "E2", 1), Pipe("E2", "E1", 1)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: steam_target(USERS, Steam(220)), "user '3' needs 225 °C"),
        (lambda: steam_target([Stream("H", 90, 50, 1)], STEAM, dt_min=10), "give up heat: 'H'"),
        (lambda: steam_target([], STEAM, dt_min=10), "no heat users"),
        (lambda: steam_target(USERS.streams, STEAM), "dt_min is missing"),
        (lambda: steam_target(USERS, 225), "must be a Steam"),
        (lambda: steam_target(USERS, STEAM, return_temperature=230), "cannot return"),
        (lambda: steam_target(USERS, STEAM).line(4), "no trial 4"),
        (lambda: steam_target(random_users(0, 1000), STEAM, dt_min=10).layout(), "at most"),
        (lambda: Steam(400), "saturated steam lies"),
        (lambda: Steam(200, pressure=10), "not both"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_too_little_steam_is_infeasible():
    for steam in (Steam(225, limit=7), [Steam(225, limit=1), Steam(150)]):
        with pytest.raises(InfeasibleError, match="limit"):
            steam_target(USERS, steam)


def test_figures_keep_names_as_text():
    target = steam_target([Stream(r"$\bad$", 40, 200, 5), Stream("<b>", 30, 60, 2)], LEVELS, dt_min=10)
    diagram = target.layout().plot()
    assert any(r"\$\bad\$" in text.get_text() for text in diagram.axes[0].texts)
    for figure in (diagram, target.plot(), steam_target(USERS, STEAM).plot(trial=2)):
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_report_keeps_the_warnings_of_its_input(tmp_path):
    steam_target(USERS.replace(warnings=["A column was not read."]), STEAM).report(tmp_path / "report.html")
    assert "A column was not read." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_command(tmp_path, capsys):
    rows = [f"{user.name},{user.t_supply},{user.t_target},{user.duty}" for user in USERS.streams]
    (tmp_path / "users.csv").write_text("\n".join(["name,supply,target,duty", *rows]))
    options = ["--dt-min", "10", "--latent-heat", "1834.3", "--water-cp", "4.3", "--splits", "1", "--json"]
    assert main(["steam", str(tmp_path / "users.csv"), "--steam-temperature", "225", *options]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["steam_flow"], result["parallel_flow"]) == pytest.approx((7.6805, 10.9033), abs=1e-4)
    assert result["layout"]["steam_flow"] == pytest.approx(7.6805, abs=1e-4)
    assert main(["steam", "phenol_plant", "--steam-temperature", "220"]) == 2
    assert "user '3' needs 225 °C" in capsys.readouterr().err
