"""The papers' listings, line by line, on one real problem at a time. Nothing here uses cslib."""

import numpy as np
from numpy.linalg import norm, pinv


def top(score, k):
    return np.sort(np.argsort(-score, kind="stable")[:k])


def keep(x, k):
    kept = np.zeros_like(x)
    kept[top(abs(x), k)] = x[top(abs(x), k)]
    return kept


def sl0(A, y):
    """Oxvig et al., Algorithm 1."""
    sigma_up, sigma_min, L, mu = 0.5, 0.01, 3, 1
    A_pinv = pinv(A)
    x = A_pinv @ y
    sigma = 2 * abs(x).max()
    while sigma > sigma_min:
        for _ in range(L):
            d = x * np.exp(-(x * x) / (2 * sigma**2))
            x = x - mu * d
            x = x - A_pinv @ (A @ x - y)
        sigma = sigma * sigma_up
    return x


def sl0_mod(A, y, A_pinv=None):
    """Oxvig et al., Algorithm 2. Returns x and the number of steps."""
    sigma_up, sigma_min, L, L_up, epsilon, i, steps = 0.7, 0.01, 2, 2, 0.01, 0, 0
    delta = A.shape[0] / A.shape[1]
    A_pinv = pinv(A) if A_pinv is None else A_pinv
    x = A_pinv @ y
    sigma, sigma_thres = 1 / (2.75 * delta) * abs(x).max(), 0.75 * abs(x).max()
    while sigma > sigma_min:
        mu = (0.05 if delta <= 0.5 else 0.001) if i < 4 or sigma > sigma_thres else 1.5
        for _ in range(L + 1):
            x_prev = x
            d = x * np.exp(-(x * x) / (2 * sigma**2))
            x = x - mu * d
            x = x - A_pinv @ (A @ x - y)
            steps += 1
            if norm(x - x_prev) < sigma * epsilon:
                break
        sigma, L, i = sigma * sigma_up, L * L_up, i + 1
    return x, steps


def alps(Phi, u, K, L, iterations, fast, D=None):
    """Cevher, equations (11) and (13)."""
    D = np.eye(Phi.shape[1]) if D is None else D
    x = y = np.zeros(Phi.shape[1])
    a = 1
    for _ in range(iterations):
        gradient = -2 * Phi.T @ (u - Phi @ y)
        x, x_prev = D.T @ keep(D @ (y - gradient / L), K), x
        a_next = 0.5 * (1 + np.sqrt(1 + 4 * a**2))
        y = x + (a - 1) / a_next * (x - x_prev) if fast else x
        a = a_next
    return x


def urlp(Phi, y, p=0.1, eps_J=1e-5, J=9):
    """Pant et al., Tables I and II, with the tolerances that the notebook states. Returns every iterate."""
    M = len(y)
    Q, R = np.linalg.qr(Phi.T, mode="complete")
    x_s, V = Q[:, :M] @ np.linalg.solve(R[:M].T, y), Q[:, M:]
    eps_1 = np.sqrt(1 - p) * abs(x_s).max()
    beta = np.log(eps_1 / eps_J) / (J - 1)
    xi, identity, iterates = np.zeros(V.shape[1]), np.eye(V.shape[1]), []

    def gradient(xi, eps):
        x = x_s + V @ xi
        return p * V.T @ ((x**2 + eps**2) ** (p / 2 - 1) * x)

    for eps in eps_1 * np.exp(-beta * np.arange(J)):
        S = identity * eps ** (2 - p) / p
        while True:
            d = -S @ gradient(xi, eps)
            x, v, alpha, change = x_s + V @ xi, V @ d, 0, np.inf
            while change > 1e-3 * abs(alpha):
                gamma = ((x + alpha * v) ** 2 + eps**2) ** (p / 2 - 1)
                G = -np.sum(x * v * gamma) / np.sum(v**2 * gamma)
                alpha, change = G, abs(G - alpha)
            step = alpha * d
            g = gradient(xi + step, eps) - gradient(xi, eps)
            xi = xi + step
            iterates.append(x_s + V @ xi)
            if norm(step) < 1e-3 * eps:
                break
            T = identity - np.outer(step, g) / (step @ g)
            S = T @ S @ T.T + np.outer(step, step) / (step @ g)
    return iterates


def eomp(Phi, y, K_max, beta=1e-6):
    """Aziz et al., Algorithm 1, with the whole matrix in line 11."""
    M, N = Phi.shape
    r, E = y, np.zeros(N)
    for _ in range(K_max):
        F = pinv(Phi) @ r
        H = top(abs(F), M // 2)
        T = np.union1d(H, np.flatnonzero(E))
        W = np.zeros(N)
        W[T] = pinv(Phi[:, T]) @ y
        E = keep(W, M // 3)
        r = y - Phi @ E
        if norm(r) < beta:
            break
    return E


def rka_niht(A, y, K, p, iterations, beta=0.6, weight=1.5):
    """Jiang et al.'s listing. beta = 0 gives KA-NIHT, and weight = 0 NIHT."""
    c, shrink = 0.01, 2
    x = keep(A.T @ y, K)
    support, q = np.flatnonzero(x), p.copy()

    def candidate(mu):
        chosen = top(abs(x + mu * g) + weight / q.sum() * np.log(q), K)
        return chosen, (x + mu * g) * np.isin(np.arange(len(x)), chosen)

    for _ in range(iterations):
        g = A.T @ (y - A @ x)
        mu = g[support] @ g[support] / norm(A[:, support] @ g[support]) ** 2
        new_support, x_new = candidate(mu)
        if not np.array_equal(new_support, support):
            bound = (1 - c) * norm(x_new - x) ** 2 / norm(A @ (x_new - x)) ** 2
            while mu > bound:
                mu = mu / shrink
                new_support, x_new = candidate(mu)
        x, support = x_new, new_support
        q[support] += beta * p[support]
    return x
