"""From callbacks in SciPy's convention to a `System`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .layout import layout_of
from .system import Callback, System

#: Where the equation is singular at an end, its residual is sampled no nearer to that end
#: than this part of the distance between samples.
SINGULAR_MARGIN = 0.01


def _bound(function: Any, name: str, has_p: bool, args: tuple[Any, ...]) -> Callback:
    """`function`, taking p whether or not the problem has unknown parameters."""
    if not callable(function):
        raise TypeError(f"`{name}` must be callable, not {type(function).__name__}.")
    if has_p:
        return lambda first, second, p: function(first, second, p, *args)
    return lambda first, second, p: function(first, second, *args)


def shaped(values: Any, shape: tuple[int, ...], what: str) -> NDArray[Any]:
    """`values` as an array, or an error that starts with `what`."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"{what} is expected to have shape {shape}, but its rows differ in length."
        ) from error
    if array.shape != shape:
        raise ValueError(
            f"{what} is expected to have shape {shape}, but actually has {array.shape}."
        )
    return array


def split(values: NDArray[Any]) -> Floats:
    """Complex rows as real ones: each real part, followed by its imaginary part."""
    real = np.empty((2 * len(values), *values.shape[1:]))
    real[0::2], real[1::2] = values.real, values.imag
    return real


def joined(values: Floats) -> NDArray[np.complex128]:
    """The inverse of `split`."""
    return values[0::2] + 1j * values[1::2]


class Callbacks:
    """A first-order problem in n components and k parameters."""

    def __init__(
        self, n: int, k: int, fun: Any, bc: Any, fun_jac: Any, bc_jac: Any, args: tuple[Any, ...]
    ) -> None:
        if not isinstance(args, tuple | list):
            raise TypeError(f"`args` must be a tuple, such as args=({args!r},).")
        self.n, self.k = n, k
        self.fun = _bound(fun, "fun", k > 0, args)
        self.bc = _bound(bc, "bc", k > 0, args)
        self.fun_jac = None if fun_jac is None else _bound(fun_jac, "fun_jac", k > 0, args)
        self.bc_jac = None if bc_jac is None else _bound(bc_jac, "bc_jac", k > 0, args)

    def system(
        self, x: Floats, y: NDArray[Any], p: NDArray[Any], S: NDArray[Any] | None
    ) -> tuple[System, bool]:
        """Try the callbacks on the guess. Returns the normal form, and whether it is split
        from a complex problem, as it is if the guess or any of the results is complex."""
        dtype = np.result_type(y, p, *(() if S is None else (S,)))
        f = self.fun(x.copy(), y.astype(dtype), p.astype(dtype))
        f = shaped(f, y.shape, "`fun` return")
        g = self.bc(y[:, 0].astype(dtype), y[:, -1].astype(dtype), p.astype(dtype))
        g = shaped(g, (self.n + self.k,), "`bc` return")
        is_complex = "c" in (dtype.kind, f.dtype.kind, g.dtype.kind)
        system = self._regular_system(is_complex)
        if S is not None:
            system = _with_singular_term(system, _real_blocks(S) if is_complex else S, x[0])
        left, right = np.isfinite(f[:, :: len(x) - 1].astype(complex)).all(axis=0).tolist()
        system.margins = (
            0.0 if left and S is None else SINGULAR_MARGIN,
            0.0 if right else SINGULAR_MARGIN,
        )
        return system, is_complex

    def _regular_system(self, is_complex: bool) -> System:
        fun, bc = self.fun, self.bc
        fun_jac = None if self.fun_jac is None else self._fun_jacobian
        bc_jac = None if self.bc_jac is None else self._bc_jacobian
        parts = 2 if is_complex else 1
        layout = layout_of((1,) * (parts * self.n), parts * self.k)
        if is_complex:
            system = System(layout, self._split_fun, self._split_bc)
            if fun_jac is not None:
                system.fun_jac = lambda x, z, p: _real_blocks(
                    fun_jac(x, joined(z), joined(p)).swapaxes(0, 1)
                ).swapaxes(0, 1)
            if bc_jac is not None:
                system.bc_jac = lambda *ends: _real_blocks(bc_jac(*map(joined, ends)))
        else:
            system = System(layout, fun, bc, fun_jac, bc_jac)
        return system

    def _split_fun(self, x: Floats, z: Floats, p: Floats) -> Floats:
        values = self.fun(x, joined(z), joined(p))  # type: ignore[arg-type]
        return split(shaped(values, (self.n, len(x)), "`fun` return"))

    def _split_bc(self, za: Floats, zb: Floats, p: Floats) -> Floats:
        values = self.bc(joined(za), joined(zb), joined(p))  # type: ignore[arg-type]
        return split(shaped(values, (self.n + self.k,), "`bc` return"))

    def _fun_jacobian(self, x: Floats, y: NDArray[Any], p: NDArray[Any]) -> NDArray[Any]:
        assert self.fun_jac is not None
        n, k, m = self.n, self.k, len(x)
        returned = self.fun_jac(x, y, p)
        parts = _parts(returned, "fun_jac", ("df_dy", "df_dp")) if k else [returned]
        blocks = [
            shaped(part, (n, columns, m), f"{name} from `fun_jac`")
            for part, columns, name in zip(parts, (n, k), ("df_dy", "df_dp"), strict=False)
        ]
        return _like(np.concatenate(blocks, axis=1).swapaxes(0, 1), y)

    def _bc_jacobian(self, ya: NDArray[Any], yb: NDArray[Any], p: NDArray[Any]) -> NDArray[Any]:
        assert self.bc_jac is not None
        n, k = self.n, self.k
        names = ("dbc_dya", "dbc_dyb", "dbc_dp")[: 3 if k else 2]
        parts = _parts(self.bc_jac(ya, yb, p), "bc_jac", names)
        blocks = []
        for part, columns, name in zip(parts, (n, n, k), names, strict=False):
            flat = np.asarray(part, dtype=object)
            if flat.ndim < 2 and flat.size == (n + k) * columns:
                part = np.reshape(part, (n + k, columns))  # SciPy takes a flattened block
            blocks.append(shaped(part, (n + k, columns), f"{name} from `bc_jac`"))
        return _like(np.hstack(blocks), ya)


def _parts(returned: Any, name: str, expected: tuple[str, ...]) -> list[Any]:
    parts = list(returned) if np.iterable(returned) else [returned]
    if len(parts) != len(expected):
        raise ValueError(
            f"`{name}` is expected to return the {len(expected)} arrays "
            f"({', '.join(expected)}), but actually returns {len(parts)}."
        )
    return parts


def _like(matrix: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    return matrix if y.dtype.kind == "c" else matrix.real


def _real_blocks(matrix: NDArray[Any]) -> Floats:
    """The real matrix that acts on `split` vectors as `matrix` does on complex ones."""
    rows, columns, *rest = matrix.shape
    real = np.empty((2 * rows, 2 * columns, *rest))
    real[0::2, 0::2] = real[1::2, 1::2] = matrix.real
    real[1::2, 0::2] = matrix.imag
    real[0::2, 1::2] = -real[1::2, 0::2]
    return real


def _with_singular_term(regular: System, S: Floats, a: float) -> System:
    """Gauss points never fall on x = a, so the term is simply part of the equation."""
    n = len(S)
    projector = np.eye(n) - np.linalg.pinv(S) @ S
    regular_jacobian = regular.fun_jac

    def fun(x: Floats, z: Floats, p: Floats) -> Floats:
        term = S @ z / (x - a)
        return regular.rhs(x, z, p) + term

    system = System(regular.layout, fun, regular.bc, None, regular.bc_jac, projector)
    if regular_jacobian is not None:

        def fun_jac(x: Floats, z: Floats, p: Floats) -> Floats:
            jacobian = np.array(regular_jacobian(x, z, p), dtype=float)
            jacobian[:n] += S.T[:, :, None] / (x - a)
            return jacobian

        system.fun_jac = fun_jac
    return system
