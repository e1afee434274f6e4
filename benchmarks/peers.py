"""The same work done by Basilisk and AeroSandbox."""

import time

import numpy as np

MU = 3.986004418e14


def aerosandbox_sum(parts):
    """Seconds to add the parts into one total, with no uncertainty and no assemblies."""
    from aerosandbox import MassProperties

    leaves = parts.take(~parts.tree.is_assembly)
    columns = ("mass", "x", "y", "z", "ixx", "iyy", "izz", "ixy", "iyz", "ixz")
    each = [MassProperties(*row) for row in leaves.stack(columns).T.tolist()]
    began = time.perf_counter()
    whole = sum(each[1:], each[0])
    return time.perf_counter() - began, whole.inertia_tensor


class Basilisk:
    """A rigid body in a Kepler orbit under gravity torque. Inertial axes are the orbit's own."""

    def __init__(self, inertia, orbit, step, rate=(0, 0, 0), turn=(0, 0, 0)):
        from Basilisk.simulation import GravityGradientEffector, spacecraft
        from Basilisk.utilities import SimulationBaseClass, simIncludeGravBody

        self.step, self.simulation = step, SimulationBaseClass.SimBaseClass()
        task = self.simulation.CreateNewTask("task", round(step * 1e9))
        self.simulation.CreateNewProcess("process").addTask(task)
        self.body = spacecraft.Spacecraft()
        hub, start = self.body.hub, np.zeros(1)
        hub.mHub, hub.IHubPntBc_B = 100.0, np.asarray(inertia).tolist()
        hub.r_CN_NInit, hub.v_CN_NInit = (
            [orbit.periapsis, 0, 0],
            [0, orbit.speeds(start)[1][0], 0],
        )
        hub.sigma_BNInit, hub.omega_BN_BInit = list(turn), list(rate)
        self.factory = simIncludeGravBody.gravBodyFactory()
        earth = self.factory.createEarth()
        earth.isCentralBody, earth.mu = True, MU
        self.factory.addBodiesTo(self.body)
        self.gravity = GravityGradientEffector.GravityGradientEffector()
        self.gravity.addPlanetName(earth.planetName)
        self.simulation.AddModelToTask("task", self.body)
        self.add(self.gravity)

    def add(self, effector):
        self.body.addDynamicEffector(effector)
        self.simulation.AddModelToTask("task", effector)

    def run(self, seconds):
        """Returns the seconds that the stepping took."""
        self.simulation.InitializeSimulation()
        self.simulation.ConfigureStopTime(round(seconds * 1e9))
        began = time.perf_counter()
        self.simulation.ExecuteSimulation()
        return time.perf_counter() - began
