"""A polynomial: the powers 1 … d."""

from numpy.polynomial import legendre

from cpue_core.base.arrays import Floats
from cpue_core.models.r_notation import Variables, Written
from cpue_core.models.terms.curve import Curve


class Polynomial(Curve):
    key = "polynomial"
    label = "Polynomial"
    size_label = "Degree"
    sizes = range(1, 11)
    usual_size = 2

    @property
    def description(self) -> str:
        shape = {1: "a straight line", 2: "a quadratic", 3: "a cubic"}.get(self.size)
        return f"{shape or f'a polynomial of degree {self.size}'} in {self.variable}"

    def in_r(self, variables: Variables) -> Written:
        x = variables.number(self.column, self.log)
        if self.size == 1:
            return Written(f"scale({x})")
        name = f"{x}_poly{self.size}"
        # poly's own columns are so small that glmmTMB can stop short of the maximum.
        return Written(
            formula=f"{name}({x})",
            definition=f"{name} <- function(x) predict(poly(samples${x}, {self.size}), x) * sqrt(nrow(samples))",
        )

    def basis(self, x: Floats) -> Floats:
        """Legendre's polynomials span the same curves as the plain powers, without losing digits."""
        low, high = self.knots
        return legendre.legvander(2 * (x - low) / (high - low) - 1, self.size)[:, 1:]
