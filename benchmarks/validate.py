"""Compare torques and a tumble with Basilisk's, and refresh tests/data/basilisk.json.

Basilisk flies a lopsided body with three plates. mpcc's models are then given the states that
Basilisk reached; tests/disturbances/test_basilisk.py compares them, and this prints how well.
"""

import json
import sys
from pathlib import Path

import Basilisk as bsk
import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import facetDragDynamicEffector, facetSRPDynamicEffector
from peers import Basilisk
from scipy.spatial.transform import Rotation

sys.path += [str(Path(__file__).parents[1] / each) for each in ("tests", "tests/disturbances")]
import test_basilisk as case

from mpcc.environment.orbits import elements


def states(recorder):
    return {
        "time": (recorder.times() / 1e9).tolist(),
        "position": recorder.r_BN_N.tolist(),
        "velocity": recorder.v_BN_N.tolist(),
        "attitude": Rotation.from_mrp(recorder.sigma_BN).as_quat().tolist(),
        "rate": recorder.omega_BN_B.tolist(),
    }


def flight(orbit, step):
    return Basilisk(
        case.LOPSIDED, orbit, step, case.RATE, Rotation.from_rotvec(case.OFFSET).as_mrp()
    )


def tumble(orbit):
    flown = flight(orbit, 0.25)
    recorder = flown.body.scStateOutMsg.recorder(round(case.TUMBLE_SECONDS / 10 * 1e9))
    flown.simulation.AddModelToTask("task", recorder)
    flown.run(case.TUMBLE_SECONDS)
    return states(recorder)


def torques(orbit):
    flown = flight(orbit, 0.01)
    drag = facetDragDynamicEffector.FacetDragDynamicEffector()
    light = facetSRPDynamicEffector.FacetSRPDynamicEffector()
    light.setNumFacets(len(case.PLATES))
    light.setNumArticulatedFacets(0)
    for plate in case.PLATES:
        normal = np.array(plate.normal) / np.linalg.norm(plate.normal)
        drag.addFacet(plate.area, plate.drag_coefficient, normal, plate.center)
        light.addFacet(
            plate.area, np.eye(3), normal, np.zeros(3), plate.center, plate.diffuse, plate.specular
        )
    air = messaging.AtmoPropsMsg().write(messaging.AtmoPropsMsgPayload(neutralDensity=case.DENSITY))
    sun = messaging.SpicePlanetStateMsg().write(
        messaging.SpicePlanetStateMsgPayload(PositionVector=case.SUN)
    )
    drag.atmoDensInMsg.subscribeTo(air)
    light.sunInMsg.subscribeTo(sun)
    effectors = {"gravity": flown.gravity, "aero": drag, "solar": light}
    flown.add(drag)
    flown.add(light)
    every = round(100 * 1e9)
    recorder = flown.body.scStateOutMsg.recorder(every)
    loggers = {name: each.logger("torqueExternalPntB_B", every) for name, each in effectors.items()}
    for each in (recorder, *loggers.values()):
        flown.simulation.AddModelToTask("task", each)
    flown.run(1200)
    found = states(recorder) | {
        name: np.reshape(each.torqueExternalPntB_B, (-1, 3)).tolist()
        for name, each in loggers.items()
    }
    return {name: values[1:] for name, values in found.items()}  # nothing is computed at time zero


if __name__ == "__main__":
    settings = case.spacecraft().settings
    orbit = elements(settings, settings.orbits["o"])
    recorded = {"version": bsk.__version__, "torques": torques(orbit), "tumble": tumble(orbit)}
    case.RECORDED.write_text(json.dumps(recorded) + "\n")
    print(f"Basilisk {bsk.__version__}")
    for name, difference in (case.torque_differences() | case.tumble_differences()).items():
        print(f"{name}: {difference:.1e}")
