"""Several four-pole filters run over one short record."""

import numpy as np

from kawah.processing.arrays import FloatArray, kernel


@kernel
def filter_each(sections: FloatArray, samples: FloatArray) -> FloatArray:
    """The record through each filter of `sections[filter, 2, 6]`, as `[filter, sample]`.

    As scipy's `sosfilt`, whose checks alone cost several times this on a short record. The filters
    advance together, since each one alone would keep the processor waiting on its last output.
    """
    filtered = np.empty((len(sections), len(samples)))
    delays = np.zeros((len(sections), 2, 2))
    for index in range(len(samples)):
        for row in range(len(sections)):
            value = samples[index]
            for stage in range(2):
                out = sections[row, stage, 0] * value + delays[row, stage, 0]
                fed = sections[row, stage, 1] * value + delays[row, stage, 1]
                delays[row, stage, 0] = fed - sections[row, stage, 4] * out
                fed = sections[row, stage, 2] * value
                delays[row, stage, 1] = fed - sections[row, stage, 5] * out
                value = out
            filtered[row, index] = value
    return filtered
