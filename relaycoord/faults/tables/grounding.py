"""The table ``grounding``: how each part of the network is grounded."""

import numpy as np
import pandas as pd

from relaycoord.model.project import Project
from relaycoord.model.zones import galvanic_zones, has_neutral
from relaycoord.network.network import Network

EFFECTIVE_PU = 1.4
"""In an effectively grounded network the healthy phases rise no higher."""


def grounding(project: Project, network: Network, levels: pd.DataFrame) -> pd.DataFrame:
    """A row for each live part between transformers, named by its first bus.

    The two sides of an autotransformer are grounded as one, but each has its own row.
    ``project`` has the scenario's changes made; ``levels`` are its bus faults.
    """
    first = galvanic_zones(project)
    zone = np.array([network.bus_index[first[bus]] for bus in network.bus_index])
    neutrals = [network.bus_index[b] for e in project.equipment.values() for b in has_neutral(e)]
    ends = [network.terminals[name][0] for name in network.lines]
    b0_pu = network.lines.shunt_pu[:, 0].imag
    charging = np.bincount(network.terminal_bus[ends], b0_pu * network.connected[ends], len(zone))
    lg, llg = (levels[levels["fault"] == fault] for fault in ("lg", "llg"))
    buses = pd.DataFrame(
        {
            "bus": list(network.bus_index),
            "kv": network.bus_kv,
            "neutral": np.isin(zone, zone[neutrals]) & network.grounded,
            "capacitive_a": 3 * charging * network.base_a * network.prefault.factor,
            "ground_ka": lg["ground_ka"].to_numpy(),
            "healthy_pu": np.fmax(lg["healthy_pu"].to_numpy(), llg["healthy_pu"].to_numpy()),
        }
    )
    parts = (
        buses[network.live]
        .groupby([zone[network.live], network.bus_kv[network.live]], sort=False)
        .agg(
            location=("bus", "first"),
            kv=("kv", "max"),
            buses=("bus", "size"),
            neutral=("neutral", "any"),
            capacitive_a=("capacitive_a", "sum"),
            least_ground_ka=("ground_ka", "min"),
            largest_ground_ka=("ground_ka", "max"),
            healthy_pu=("healthy_pu", "max"),
        )
    )
    whole = parts.groupby(level=0)
    kinds = {
        "ungrounded": ~whole["neutral"].transform("any"),
        "effective": ~(whole["healthy_pu"].transform("max") > EFFECTIVE_PU),
        "resonant": 1000 * parts["largest_ground_ka"] < parts["capacitive_a"] / 2,
    }
    parts.insert(3, "grounding", np.select(list(kinds.values()), list(kinds), "impedance"))
    parts["capacitive_a"] = parts["capacitive_a"].where(parts["capacitive_a"] > 0)
    return parts.drop(columns="neutral").reset_index(drop=True)
