"""The equations of `awamse_mimo` in plain NumPy, for one realization."""

import numpy as np


def received(estimate, error, precoder, noise):
    total = sum(beams @ beams.conj().T for beams in precoder)
    leakage = np.array([[np.trace(total @ block) for block in row] for row in error]).T
    return estimate.conj().T @ total @ estimate + leakage + noise * np.eye(len(error))


def plain_bounds(estimates, error_cov, precoder):
    rates = []
    for estimate, error, own in zip(estimates, error_cov, precoder, strict=True):
        whole, signal = received(estimate, error, precoder, 1), estimate.conj().T @ own
        rates.append(np.linalg.det(whole) / np.linalg.det(whole - signal @ signal.conj().T))
    return np.log2(np.real(rates))


def plain_update(estimates, error_cov, precoder, power, weights):
    system, right = 0, []
    for estimate, error, own, weight in zip(estimates, error_cov, precoder, weights, strict=True):
        g = own.conj().T @ estimate @ np.linalg.inv(received(estimate, error, precoder, 1))
        u = weight * np.linalg.inv(np.eye(len(g)) - g @ estimate.conj().T @ own)
        t = g.conj().T @ u @ g
        system = system + estimate @ t @ estimate.conj().T + np.tensordot(t, error)
        system = system + np.trace(t) / power * np.eye(len(estimate))
        right.append(estimate @ g.conj().T @ u)
    found = np.linalg.solve(system, np.array(right))
    return found * np.sqrt(power) / np.linalg.norm(found)
