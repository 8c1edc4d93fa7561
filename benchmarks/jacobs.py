"""The size of the grids for Jacobs's three examples, from a uniform mesh at tol = 1e-6."""

from solve_bvp_hp import solve_bvp
from solve_bvp_hp.examples._papers import boundary_layer, shock, shock_and_layer
from solve_bvp_hp.examples._truth import errors


def main() -> None:
    print(f"{'':18}{'eps':>7}{'success':>9}{'elements':>10}{'points':>8}{'true error':>12}")
    for example in shock, boundary_layer, shock_and_layer:
        for eps in 1e-4, 1e-6, 1e-8, 1e-12:
            c = example(eps)
            result = solve_bvp(c.fun, c.bc, c.x, c.y, tol=1e-6)
            print(
                f"{example.__name__:18}{eps:7.0e}{result.success!s:>9}{len(result.orders):10}"
                f"{result.orders.sum():8}{errors(result, c.exact)[1]:12.1e}"
            )


if __name__ == "__main__":
    main()
