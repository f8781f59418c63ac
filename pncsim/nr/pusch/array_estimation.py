"""The channel from DMRS at an array, which also filters across its antennas."""

import numpy as np

from pncsim.base.arrays import Array, Samples
from pncsim.nr.pusch.covariance import array_covariance
from pncsim.nr.pusch.estimation import (
    BOOST,
    LEAST_SNR,
    CombFit,
    Dmrs,
    Estimate,
    estimate,
    polynomials,
    priors,
)
from pncsim.nr.standard.sequences import cover

# The first takes for interference whatever the first estimates missed of the MTs' own pilots.
_WHITENINGS = 2


def estimate_at_an_array(heard: Samples, pilots: Dmrs, covariances: Array) -> Estimate:
    """Interference that the array will reject should not make the filters shrink the channel.

    So it estimates again, from samples in which the interference found so far has been made white.
    `covariances` (layers, chunks or 1, antennas, antennas) are those of each layer's fading.
    """
    residual = estimate(heard, pilots).residual
    for _ in range(_WHITENINGS):
        colouring = np.linalg.cholesky(array_covariance(by_delay(residual, pilots)))
        whitening = np.linalg.inv(colouring).astype(np.complex64)
        colouring = colouring.astype(np.complex64)
        white_samples = mixed(whitening, heard)
        white = estimate(white_samples, pilots)
        residual = colouring @ white.residual
    terms = _refined(white_samples, pilots, white, whitening @ covariances @ whitening.conj().mT)
    return Estimate(mixed(colouring, terms), residual)


def by_delay(residual: Samples, pilots: Dmrs) -> Samples:
    """Turned so that its samples are nearly independent, as the fit has emptied only a few."""
    count = len(pilots.symbols)
    by_comb = (
        residual.reshape(*residual.shape[:2], count, -1, 2) * pilots.reference.conj()[..., None]
    )
    in_time = polynomials(pilots.symbols)[list(pilots.symbols)]
    terms = np.einsum("st,caspk->catpk", in_time, by_comb)
    return np.asarray(np.fft.fft(terms, axis=3, norm="ortho").reshape(residual.shape))


def _refined(heard: Samples, pilots: Dmrs, found: Estimate, covariances: Array) -> Samples:
    """Each layer's terms in turn, from what the others' latest estimates leave of the pilots.

    That is one sweep of Gauss and Seidel toward the MMSE estimate of them all at once.
    """
    in_time = polynomials(pilots.symbols)[list(pilots.symbols)]
    terms = found.terms.copy()
    left = heard.copy()
    sent_by = [pilots.sent_by(layer) for layer in pilots.layers]
    for i, (places, sent) in enumerate(sent_by):
        left[..., places] -= in_time @ terms[i][..., places] * sent
    for i, (places, sent) in enumerate(sent_by):
        alone = left[..., places] + in_time @ terms[i][..., places] * sent
        raw = in_time.T @ (alone * (pilots.reference.conj() / np.float32(BOOST)))
        terms[i] = _filtered(raw, pilots, i, found.fits[i], covariances[i])
        left[..., places] = alone - in_time @ terms[i][..., places] * sent
    return terms


def _filtered(raw: Samples, pilots: Dmrs, i: int, fit: CombFit, covariance: Array) -> Samples:
    """The Wiener filter of a lone layer, across both the antennas and the subcarriers.

    `raw` is (chunks, antennas, terms, pilots). The layer's power in each term is read from it.
    """
    layer = pilots.layers[i]
    centre = (pilots.delays[i],) if pilots.delays else None
    along_frequency = priors(2 * raw.shape[3], pilots.spacing_hz, (layer,), centre)
    basis, strengths, (to_subcarriers,) = (each[fit.prior] for each in along_frequency)
    powers, directions = np.linalg.eigh(covariance)
    powers = np.maximum(powers, 0)[..., None, None]
    parts = mixed(directions.conj().mT, raw) @ basis
    noise = fit.noise[..., None]
    # A part's mean power is the noise, and its share of the signal.
    shares = powers * strengths
    excess = (np.abs(parts) ** 2 - noise) * shares
    signal = np.maximum(excess.sum(axis=(0, 1, 3)) / np.square(shares).sum(), 0)[:, None]
    signal[0] = np.maximum(signal[0], LEAST_SNR * noise.mean() / powers.mean())
    weights = signal * powers / (signal * shares + noise)
    terms = mixed(directions, parts * weights) @ to_subcarriers
    return np.asarray(terms * cover(layer, pilots.starts // 2).conj()[:, None, None, None])


def mixed(matrices: Array, values: Array) -> Array:
    """Values (..., chunks, antennas, times, subcarriers) through each chunk's matrix."""
    *outer, antennas, times, width = values.shape
    found = matrices @ values.reshape(*outer, antennas, times * width)
    return np.asarray(found.reshape(*outer, matrices.shape[1], times, width))
