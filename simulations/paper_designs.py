"""The simulated designs of the paper's Tables 1 to 5."""

from functools import partial

from selbias_sk.datasets import make_one_sample, make_two_sample

_RHOS = (0.5, 0.6, 0.7, 0.8)


def _by_rho(structure, rhos):
    return {
        f"rho={rho}": partial(make_one_sample, rho=rho, structure=structure)
        for rho in rhos
    }


#: By table number: its title, and for each setting a partial of a data generator.
DESIGNS = {
    1: ("equicorrelated", _by_rho("equicorrelated", (0, *_RHOS))),
    2: ("block AR", _by_rho("block_ar", _RHOS)),
    3: ("negative block AR", _by_rho("negative_block_ar", _RHOS)),
    4: (
        "multivariate t",
        {
            f"rho={rho} df={df}": partial(make_one_sample, rho=rho, df=df)
            for df in (10, 20)
            for rho in (0.6, 0.8)
        },
    ),
    5: ("two samples", {"": partial(make_two_sample)}),
}
