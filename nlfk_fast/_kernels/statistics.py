"""Running statistics of the sampled signals, so that memory does not grow with the run."""

import numpy as np

from nlfk_fast._kernels import layout as at
from nlfk_fast._kernels.compiling import inline
from nlfk_fast._kernels.lanes import Lanes, Mask, Rows, like, magnitude, maximum, minimum, rows, select
from nlfk_fast._kernels.layout import Layout
from nlfk_fast._kernels.stepper import CARRIED, Batch


@inline
def _crest(before: Lanes, middle: Lanes, after: Lanes, smooth: Mask) -> Lanes:
    """The top of the parabola through three samples, if the middle one is the highest; else that one."""
    rise, fall = middle - before, middle - after
    peaks = (rise > 0.0) & (fall > 0.0) & smooth
    return middle + select(peaks, 0.125 * (rise - fall) * (rise - fall) / (rise + fall), 0.0)


@inline
def _accumulate_roughness(signal: Rows, stride: int, count: int, weights: Rows, sums: Rows) -> None:
    """The fourth difference is (omega h)^4 of a harmonic, and far more at a corner. A run's first are NaN."""
    a, b, c, d = signal[-4 * stride], signal[-3 * stride], signal[-2 * stride], signal[-stride]
    rough, square = sums[at.ROUGHNESS], sums[at.MEAN_SQUARE]
    for i in range(count):
        counts, e = weights[3 * i] > 0.0, signal[i * stride]
        rough = select(counts, maximum(magnitude(a + e - 4.0 * (b + d) + 6.0 * c), rough), rough)
        square += select(counts, weights[3 * i] * e * e, 0.0)
        a, b, c, d = b, c, d, e
    sums[at.ROUGHNESS], sums[at.MEAN_SQUARE] = rough, square


@inline
def _accumulate_extremes(signal: Rows, stride: int, count: int, weights: Rows, sums: Rows, smooth: Mask) -> None:
    """A sample is judged one step late, once its next neighbour is known."""
    high, low = sums[at.HIGHEST], sums[at.LOWEST]
    before, middle = signal[-2 * stride], signal[-stride]
    top = bottom = middle, middle, middle
    top_value, bottom_value = like(high, -np.inf), like(high, np.inf)
    for i in range(count):
        after, counts = signal[i * stride], weights[3 * i] > 0.0
        high, low = select(counts, maximum(after, high), high), select(counts, minimum(after, low), low)
        higher, lower = counts & (middle > top_value), counts & (middle < bottom_value)
        top_value, bottom_value = select(higher, middle, top_value), select(lower, middle, bottom_value)
        top = select(higher, before, top[0]), top_value, select(higher, after, top[2])
        bottom = select(lower, before, bottom[0]), bottom_value, select(lower, after, bottom[2])
        before, middle = middle, after
    sums[at.HIGHEST] = maximum(_crest(top[0], top_value, top[2], smooth), high)
    sums[at.LOWEST] = minimum(-_crest(-bottom[0], -bottom_value, -bottom[2], smooth), low)


@inline
def add_samples(where: Layout, batch: Batch, count: int, weights: np.ndarray, totals: np.ndarray) -> None:
    """Add the last `count` samples to `totals` (signals, STATISTICS, WIDTH).

    `weights` (count, 3, WIDTH) holds each sample's weight, then that times cos and sin of omega t.
    """
    stride, weight = batch.samples.shape[1], rows(weights)
    for channel in range(where.ramp):
        signal, sums = rows(batch.samples[CARRIED]) + channel, rows(totals[channel])
        mean, square, cosine, sine = sums[at.MEAN], sums[at.MEAN_SQUARE], sums[at.COSINE], sums[at.SINE]
        if channel < where.coordinates:
            for i in range(count):
                value = select(weight[3 * i] > 0.0, signal[i * stride], 0.0)
                mean, square = mean + weight[3 * i] * value, square + weight[3 * i] * value * value
                cosine, sine = cosine + weight[3 * i + 1] * value, sine + weight[3 * i + 2] * value
        else:
            for i in range(count):
                mean += weight[3 * i] * select(weight[3 * i] > 0.0, signal[i * stride], 0.0)
        sums[at.MEAN], sums[at.MEAN_SQUARE], sums[at.COSINE], sums[at.SINE] = mean, square, cosine, sine
        if channel < where.velocity:
            # A parabola would overshoot the corner of a force.
            smooth = rows(batch.cases)[at.KINKED] < (1.0 if where.coordinates <= channel < where.immersion else 2.0)
            _accumulate_extremes(signal, stride, count, weight, sums, smooth)
        elif channel < where.velocity + where.dofs:
            _accumulate_roughness(signal, stride, count, weight, sums)


@inline
def clear(totals: np.ndarray) -> None:
    for channel in range(len(totals)):
        sums = rows(totals[channel])
        sums[at.MEAN], sums[at.MEAN_SQUARE], sums[at.COSINE], sums[at.SINE] = 0.0, 0.0, 0.0, 0.0
        sums[at.HIGHEST], sums[at.LOWEST] = -np.inf, np.inf


@inline
def carry(batch: Batch, count: int) -> None:
    """Keep the last samples of a stretch for the next one."""
    stride, samples = batch.samples.shape[1], rows(batch.samples)
    for i in range(CARRIED * stride):
        samples[i] = samples[count * stride + i]
