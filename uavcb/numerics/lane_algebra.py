"""Complex matrices with a trial in each lane, in doubles or singles: ``(row, column, 2, lane)``."""

from uavcb.numerics.arrays import Floats
from uavcb.numerics.compiling import helper, inline
from uavcb.numerics.simd import Lanes, load, maximum, splat_like, sqrt, store

TILE = 64


@inline
def get(a: Floats, i: int, j: int) -> tuple[Lanes, Lanes]:
    return load(a, (i, j, 0, 0)), load(a, (i, j, 1, 0))


@inline
def put(a: Floats, i: int, j: int, re: Lanes, im: Lanes) -> None:
    store(a, (i, j, 0, 0), re)
    store(a, (i, j, 1, 0), im)


@helper
def gather(values: Floats, first: int, out: Floats) -> None:
    """One set of lanes of ``(row, column, trial)``. In place, they would evict each other."""
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            store(out, (i, j, 0), load(values, (i, j, first)))


@inline
def zero_like(a: Floats) -> Lanes:
    return splat_like(load(a, (0, 0, 0, 0)), 0.0)


@inline
def inner(a: Floats, i: int, b: Floats, j: int, start: int, stop: int) -> tuple[Lanes, Lanes]:
    """Σ a[i, k] conj(b[j, k]) over some columns, in four sums that do not wait."""
    rr = ii = ir = ri = zero_like(a)
    for k in range(start, stop):
        (a_re, a_im), (b_re, b_im) = get(a, i, k), get(b, j, k)
        rr, ii, ir, ri = rr + a_re * b_re, ii + a_im * b_im, ir + a_im * b_re, ri + a_re * b_im
    return rr + ii, ir - ri


@inline
def _two_inners(a: Floats, i: int, j: int, start: int, stop: int) -> tuple[Lanes, ...]:
    """Of rows i and i + 1 with row j, which is loaded once for both."""
    re = im = next_re = next_im = zero_like(a)
    for k in range(start, stop):
        (a_re, a_im), (b_re, b_im) = get(a, i, k), get(a, j, k)
        re, im = re + a_re * b_re + a_im * b_im, im + a_im * b_re - a_re * b_im
        a_re, a_im = get(a, i + 1, k)
        next_re, next_im = next_re + a_re * b_re + a_im * b_im, next_im + a_im * b_re - a_re * b_im
    return re, im, next_re, next_im


@inline
def _add(a: Floats, i: int, j: int, re: Lanes, im: Lanes, keep: bool) -> None:
    if keep:
        re, im = re + load(a, (i, j, 0, 0)), im + load(a, (i, j, 1, 0))
    put(a, i, j, re, im)


@helper
def add_gram(rows: Floats, start: int, stop: int, out: Floats, keep: bool) -> None:
    """The lower triangle of rows × rowsᴴ over some columns, as far as ``out`` has columns.

    It is added to what is there, if that is to ``keep``. ``TILE`` columns stay in the cache.
    """
    for i in range(0, len(rows), 2):
        for j in range(min(i + 2, out.shape[1])):
            if i + 1 < len(rows):
                re, im, next_re, next_im = _two_inners(rows, i, j, start, stop)
                _add(out, i + 1, j, next_re, next_im, keep)
            else:
                re, im = inner(rows, i, rows, j, start, stop)
            _add(out, i, j, re, im, keep)


@helper
def solve(system: Floats, factor: Floats, v: Floats, ridge: int, y: int) -> None:
    """v[y] = (A + diag v[ridge])⁻¹ b, by Cholesky. ``system`` is A's lower triangle over conj(b).

    Factoring that last row with the others does the forward substitution.
    """
    size = system.shape[1]
    for j in range(size):
        rest = maximum(load(system, (j, j, 0, 0)) - inner(factor, j, factor, j, 0, j)[0], 0.0)
        inverse = 1.0 / sqrt(rest + load(v, (ridge, j, 0, 0)))
        store(factor, (j, j, 0, 0), inverse)
        for i in range(j + 1, size + 1, 2):
            if i < size:
                known_re, known_im, next_re, next_im = _two_inners(factor, i, j, 0, j)
                re, im = get(system, i + 1, j)
                put(factor, i + 1, j, (re - next_re) * inverse, (im - next_im) * inverse)
            else:
                known_re, known_im = inner(factor, i, factor, j, 0, j)
            re, im = get(system, i, j)
            put(factor, i, j, (re - known_re) * inverse, (im - known_im) * inverse)
    for j in range(size - 1, -1, -1):  # row by row, as that is how the factor lies in memory
        (re, im), inverse = get(factor, size, j), load(factor, (j, j, 0, 0))
        y_re, y_im = re * inverse, -im * inverse
        put(v, y, j, y_re, y_im)
        for k in range(j):
            (l_re, l_im), (re, im) = get(factor, j, k), get(factor, size, k)
            put(factor, size, k, re - l_re * y_re - l_im * y_im, im + l_re * y_im - l_im * y_re)
