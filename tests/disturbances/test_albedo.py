"""The planet's reflected light and infrared, against a sum over its visible cap."""

import numpy as np
import pytest
from support import EXACT, NADIR, RADIUS, close, craft, flown, in_orbit, part, project, refusal, run

import mpcc
from mpcc.disturbances.albedo import planet_light
from mpcc.environment.orbits import elements
from mpcc.environment.passes import Passes, Weather

LIGHT, AU = 299792458, 149597870700
BODY = [part("A", 9, inertia=[5, 5, 5], **EXACT)]
ON = """[environment]
albedo = true
[surfaces.deck]
panel = "[2, 3] m"
center = "[0, 0.4, 0] m"
normal = [1, 0, 0]
specular = 0.5
"""


def cap(position, sun, albedo=0.294, infrared=236.0, count=40_000):
    """The direction to each patch of the Earth that is in view, and the pressure that it sends."""
    up, at = position / np.linalg.norm(position), np.arange(count) + 0.5
    horizon = RADIUS / np.linalg.norm(position)
    height, turn = 1 - (1 - horizon) * at / count, np.pi * (3 - 5**0.5) * at
    across = np.column_stack([np.cos(turn), np.sin(turn)]) @ np.linalg.svd(up[None])[2][1:]
    normal = height[:, None] * up + np.sqrt(1 - height**2)[:, None] * across
    distance = np.linalg.norm(towards := RADIUS * normal - position, axis=1)
    towards /= distance[:, None]
    sunlight = 1361 * AU**2 * np.maximum(normal @ sun, 0) / np.linalg.norm(sun) ** 3
    solid = (
        2 * np.pi * RADIUS**2 * (1 - horizon) / count * -np.vecdot(normal, towards) / distance**2
    )
    return towards, (albedo * sunlight + infrared) / np.pi * solid / LIGHT


def round_the_earth(altitude, places=9):
    toml = f'[orbits.o]\naltitude = "{altitude} km"\nlocal_time = "10:30"\nepoch = 2028-04-10'
    settings = craft(BODY, toml).settings
    anomaly = np.linspace(0, 2 * np.pi, places, endpoint=False)
    orbit = elements(settings, settings.orbits["o"])
    return Passes(orbit, Weather(None, 0, 0, 1), np.zeros(1), anomaly, frozen=True)


@pytest.mark.parametrize("altitude", [300, 5000])
def test_the_beam_is_the_net_flux_of_the_cap(altitude):
    passes = round_the_earth(altitude)
    positions, light = (passes.zenith * passes.radius)[:, 0].T, planet_light(passes)[:, 0].T
    patches = [cap(each, passes.sun[:, 0, 0]) for each in positions]
    summed = np.array([pressure @ towards for towards, pressure in patches])
    close(light * np.linalg.norm(light, axis=1, keepdims=True), summed, 2e-3)


def test_infrared_on_a_deck_reaches_every_command(tmp_path):
    glowing = 'albedo = 0\ninfrared = "9e4 W/m^2"'
    toml = in_orbit(NADIR, a=4e7, orbit='duration = "1 day"', body=glowing, more=ON)
    toml += '[wheels.w]\naxis = [0, 0, 1]\ntorque = "1e-6 N m"\nmomentum = "9 N m s"'
    torque = 9e4 / LIGHT * (RADIUS / 4e7) ** 2 * 6 * 1.5 * 0.4
    folder = project(tmp_path / "p", BODY, toml)
    found = run("check", folder, "--json").json["configurations"]["c"]["modes"]["m"]
    assert found["design"]["albedo"]["peak_torque"] == pytest.approx(torque)
    assert found["design"]["dominant"] == "albedo"
    assert "Albedo" in run("check", folder, "--all").out
    # Sunlight adds at most a half-mirror's 1.5 P A, at the same arm.
    sunlight = 1361 / LIGHT * 6 * 1.5 * 0.4
    assert torque < mpcc.fly(mpcc.load(folder)).peak_torque.nominal < torque + sunlight
    free = mpcc.Run(seconds=1, points=2, sources=["albedo"], wheels=False)
    assert mpcc.simulate(mpcc.load(folder), run=free)["torque_z"][0] == pytest.approx(-torque)


def test_a_body_with_no_data_leaves_it_unknown():
    toml = in_orbit(orbit='duration = "1 day"', body="albedo = 0.3", more=ON)
    result = flown(mpcc.analyse(craft(BODY, toml)))
    assert result.design.albedo is None
    assert "albedo torque needs a [bodies] entry for bare" in result.missing[0]
    assert "bodies.bare.albedo" in refusal(craft, BODY, in_orbit(body="albedo = 30"))
