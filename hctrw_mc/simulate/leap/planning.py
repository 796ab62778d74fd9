from ..samplers import Sampler
from ..stepping import Stepper


def choose_sampler(chain, laws, method, horizon):
    return Sampler(Stepper(chain, laws), horizon)
